import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { join } from "node:path";
import process from "node:process";
import { createBank } from "../../examples/database/server.ts";
import { test } from "../support/deadline.js";
import { withPool } from "../support/pools.js";
import { ROOT, script } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { range } from "../support/threads.js";

const FAULTY = new URL("./programs/faulty_accounts.js", import.meta.url);

async function transfer(origin, from, to, amount) {
  const url = `${origin}transfer?from=${from}&to=${to}&amount=${amount}`;
  const response = await fetch(url, { method: "POST" });
  await response.text();
  return response.status;
}

async function balances(origin) {
  const csv = await (await fetch(`${origin}accounts.csv`)).text();
  return csv.trim().split("\n").slice(1).map((line) => +line.split(",")[1]);
}

function withBank(file, workers, timeout, work) {
  return withDirectory(
    {},
    (root) =>
      withPool(
        FAULTY,
        { workers, data: join(root, file) },
        async ({ pool }) => {
          await pool.run("create");
          const server = createBank(pool, timeout);
          await once(server.listen(0, "127.0.0.1"), "listening");
          try {
            await work(`http://127.0.0.1:${server.address().port}/`, pool);
          } finally {
            server.close();
            server.closeAllConnections();
          }
        },
      ),
  );
}

describe("the database example", () => {
  test("makes concurrent transfers whole, and refuses bad ones", () =>
    withDirectory({}, async (root) => {
      const env = { PORT: "0", DATABASE: join(root, "db"), TIMEOUT: "25000" };
      const server = spawn(...script("examples/database/main.ts"), {
        cwd: ROOT,
        env: { ...process.env, ...env },
        stdio: ["ignore", "pipe", "inherit"],
      });
      const ended = once(server, "close");
      try {
        const origin = String(await once(server.stdout, "data")).trim();
        const statuses = await Promise.all([
          ...range(60).map((i) => transfer(origin, 1, 2 + i % 2, 2)),
          transfer(origin, 4, 5000, 1),
          transfer(origin, 4, 5, -1),
        ]);
        assertEquals(statuses.sort(), [
          ...Array(50).fill(200),
          ...Array(12).fill(400),
        ]);
        const [a, b, c, ...rest] = await balances(origin);
        assertEquals([a, b + c, rest], [0, 300, Array(997).fill(100)]);
      } finally {
        server.kill("SIGKILL");
        await ended;
      }
    }));

  for (
    const [amount, status, fault] of [
      [11, 504, "times out"],
      [12, 504, "times out and goes on"],
      [13, 500, "loses its worker"],
    ]
  ) {
    test(`keeps the total when a transfer ${fault}`, () =>
      withBank("db", 2, 1500, async (origin) => {
        const [faulty, ...others] = await Promise.all([
          transfer(origin, 1, 2, amount),
          ...range(20).map(() => transfer(origin, 3, 4, 1)),
        ]);
        // Those that waited behind it may have timed out too.
        const moved = others.filter((status) => status === 200).length;
        assertEquals([faulty, await transfer(origin, 5, 6, 1)], [status, 200]);
        assertEquals(
          (await balances(origin)).slice(0, 6),
          [100, 100, 100 - moved, 100 + moved, 99, 101],
        );
      }));
  }

  test("frees the worker of an export whose client has left", () =>
    withBank("endless", 1, 25_000, async (origin) => {
      const request = get(`${origin}accounts.csv`).on("error", () => {});
      const [response] = await once(request, "response");
      await once(response.on("error", () => {}), "data");
      request.destroy();
      assertEquals(await transfer(origin, 1, 2, 1), 200);
    }));
});
