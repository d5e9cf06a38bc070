// POST /transfer?from=1&to=2&amount=5 moves money. GET /accounts.csv lists it.

import { once } from "node:events";
import { createServer, type Server, type ServerResponse } from "node:http";
import type { WorkerPool } from "../../mod.ts";
import type { tasks } from "./accounts.ts";

type Pool = WorkerPool<typeof tasks>;

async function transfer(
  pool: Pool,
  query: URLSearchParams,
  signal: AbortSignal,
): Promise<void> {
  const [from, to, amount] = ["from", "to", "amount"].map((name) => {
    const value = Number(query.get(name));
    if (Number.isSafeInteger(value) && value > 0) return value;
    throw new RangeError(`${name} must be a positive integer`);
  }) as [number, number, number];
  using worker = await pool.reserve({ signal });
  try {
    await worker.run("begin", undefined, { signal });
    await worker.run("add", { id: from, amount: -amount }, { signal });
    await worker.run("add", { id: to, amount }, { signal });
    // With no signal, as a commit that was cancelled might yet have happened.
    await worker.run("commit");
  } catch (error) {
    // If the worker has died, so has its transaction.
    await worker.run("rollBack").catch(() => {});
    throw error;
  }
}

async function exportCsv(pool: Pool, response: ServerResponse): Promise<void> {
  // A client that leaves cancels the task.
  const gone = new AbortController();
  response.on("close", () => gone.abort());
  const { signal } = gone;
  response.setHeader("content-type", "text/csv");
  for await (const line of pool.stream("exportCsv", undefined, { signal })) {
    if (!response.write(line)) await once(response, "drain", { signal });
  }
}

const STATUSES: Record<string, number> = { RangeError: 400, TimeoutError: 504 };

/** `timeout` is the most milliseconds for a transfer. */
export function createBank(pool: Pool, timeout: number): Server {
  return createServer(async ({ method, url }, response) => {
    const { pathname, searchParams } = new URL(url!, "http://localhost");
    try {
      if (method === "POST" && pathname === "/transfer") {
        await transfer(pool, searchParams, AbortSignal.timeout(timeout));
      } else if (pathname === "/accounts.csv") await exportCsv(pool, response);
      else response.statusCode = 404;
      response.end();
    } catch (error) {
      const { name, message } = error as Error;
      // A list that is cut short must not look whole.
      if (response.headersSent) response.destroy();
      else response.writeHead(STATUSES[name] ?? 500).end(`${message}\n`);
    }
  });
}
