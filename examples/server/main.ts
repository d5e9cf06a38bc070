// An HTTP server that factors numbers on a pool of workers: GET /360
// PORT, WORKERS, CAPACITY and TIMEOUT (in ms) in the environment configure it.

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import process from "node:process";
import { WorkerPool } from "../../mod.ts";
import type { tasks } from "./tasks.ts";

const { PORT = 8000, WORKERS, CAPACITY = 64, TIMEOUT = 2000 } = process.env;
const timeout = Number(TIMEOUT);
const pool = new WorkerPool<typeof tasks>(
  new URL("./tasks.ts", import.meta.url),
  {
    workers: WORKERS ? Number(WORKERS) : undefined,
    capacity: Number(CAPACITY),
  },
);

async function answer(
  n: number,
  signal: AbortSignal,
): Promise<[number, string]> {
  try {
    const factors = pool.tryRun("factor", n, { signal, timeout });
    return factors ? [200, (await factors).join(" ")] : [503, "Too busy"];
  } catch (error) {
    const { name, message } = error as Error;
    if (name === "RangeError") return [400, message];
    if (name === "TimeoutError") return [504, message];
    if (!signal.aborted) console.error(error);
    return [500, "Failed"];
  }
}

const server = createServer(async (request, response) => {
  // A client that leaves gives up its place.
  const gone = new AbortController();
  response.on("close", () => gone.abort());
  const [status, text] = await answer(
    Number(request.url!.slice(1)),
    gone.signal,
  );
  if (!server.listening) response.setHeader("connection", "close");
  response.writeHead(status).end(`${text}\n`);
});
await once(server.listen(Number(PORT), "127.0.0.1"), "listening");
const stopped = Promise.race([
  once(process, "SIGINT"),
  once(process, "SIGTERM"),
]);
console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);

// The requests that were accepted are answered first.
await stopped;
await once(server.close(), "close");
await pool.close({ timeout });
console.log("Closed");
