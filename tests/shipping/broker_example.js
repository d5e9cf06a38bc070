import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { spawn } from "node:child_process";
import { scryptSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { test } from "../support/deadline.js";
import { execute, outputOf, ROOT, tool } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { range } from "../support/threads.js";

const SLOW = 120_000;
const EXAMPLE = join(ROOT, "examples/broker");
const RUNTIMES = { Deno: [tool("deno"), "run", "-A"], Bun: [tool("bun")] };

let installed;
const install = () =>
  installed ??= outputOf("npm", ["ci"], { cwd: EXAMPLE, timeout: SLOW });

async function poll(condition) {
  const end = Date.now() + SLOW / 2;
  while (!await condition()) {
    assert(Date.now() < end, `This never came true: ${condition}`);
    await delay(20);
  }
}

async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return String(port);
}

/** Calls `work` with a function for Redis's commands, and one that starts a consumer. */
async function withBroker(work) {
  await install();
  const port = await freePort();
  const children = [];
  function start(command, args, options) {
    const stdio = ["ignore", "pipe", "ignore"];
    const child = spawn(command, args, { stdio, timeout: SLOW, ...options });
    children.push(Object.assign(child, { ended: once(child, "close") }));
    return child;
  }
  async function redis(...words) {
    const args = ["-2", "--json", "-p", port, ...words.map(String)];
    return JSON.parse(await outputOf("redis-cli", args));
  }
  async function consume(runtime) {
    const [command, ...flags] = RUNTIMES[runtime];
    const REDIS_URL = `redis://127.0.0.1:${port}`;
    const env = { ...process.env, REDIS_URL, CLAIM_AFTER: "2000" };
    const child = start(command, [...flags, "main.ts"], { cwd: EXAMPLE, env });
    const name = String(await once(child.stdout, "data")).match(/as (\S+)/)[1];
    // After `child.kill`, Deno reports the signal in place of the exit code.
    const signal = (name) => process.kill(child.pid, name);
    return { name, signal, ended: child.ended };
  }
  await withDirectory({}, async (cwd) => {
    const args = ["--bind", "127.0.0.1", "--port", port, "--save", ""];
    start("redis-server", args, { cwd }).stdout.resume();
    try {
      await poll(async () =>
        (await execute("redis-cli", ["-p", port, "PING"])).code === 0
      );
      await work(redis, consume);
    } finally {
      for (const child of children) child.kill("SIGKILL");
      await Promise.all(children.map(({ ended }) => ended));
    }
  });
}

/** Adds jobs with the ids `1-0` and on. Those that `isBad` picks have no password. */
async function addJobs(redis, count, isBad = () => false) {
  for (const n of range(count, 1)) {
    await redis(
      "XADD",
      "jobs",
      `${n}-0`,
      isBad(n) ? "name" : "password",
      `p${n}`,
    );
  }
}

async function recordsOf(redis, key) {
  const entries = await redis("XRANGE", key, "-", "+");
  const records = entries.map(([, words]) =>
    Object.fromEntries(
      range(words.length / 2).map((i) => words.slice(2 * i, 2 * i + 2)),
    )
  );
  return records.map((record) => ({ ...record, n: parseInt(record.job) }))
    .sort((a, b) => a.n - b.n);
}

async function pendingIds(redis, ...consumer) {
  const entries = await redis(
    "XPENDING",
    "jobs",
    "workers",
    "-",
    "+",
    1000,
    ...consumer,
  );
  return entries.map(([id]) => id);
}

describe("the broker example", () => {
  test("type-checks", async () => {
    await install();
    await outputOf(tool("deno"), ["check", join(EXAMPLE, "main.ts")], {
      timeout: SLOW,
    });
  }, SLOW);

  test(
    "goes on after the server has forgotten everything",
    () =>
      withBroker(async (redis, consume) => {
        await consume("Bun");
        await redis("FLUSHALL");
        await addJobs(redis, 3);
        await poll(async () => await redis("XLEN", "jobs:done") === 3);
      }),
    SLOW,
  );

  test(
    "records a job that was trimmed while it was pending",
    () =>
      withBroker(async (redis, consume) => {
        await addJobs(redis, 2);
        await redis("XGROUP", "CREATE", "jobs", "workers", 0);
        await redis(
          "XREADGROUP",
          "GROUP",
          "workers",
          "gone",
          "STREAMS",
          "jobs",
          ">",
        );
        await redis("XTRIM", "jobs", "MAXLEN", 1);
        await consume("Deno");
        await poll(async () => await redis("XLEN", "jobs:done") === 1);
        const [{ n, reason }] = await recordsOf(redis, "jobs:failed");
        assertEquals([n, await pendingIds(redis)], [1, []]);
        assertStringIncludes(reason, "trimmed");
      }),
    SLOW,
  );

  for (const [doomed, surviving] of [["Deno", "Bun"], ["Bun", "Deno"]]) {
    test(
      `accounts for every job, though ${doomed} is killed and ${surviving} loses its connections`,
      () =>
        withBroker(async (redis, consume) => {
          const count = 120;
          const isBad = (n) => n % 40 === 0;
          await addJobs(redis, count, isBad);
          const victim = await consume(doomed);
          await poll(async () => await redis("XLEN", "jobs:done") >= 5);
          const survivor = await consume(surviving);

          // It is held still until it is seen to have jobs, so that it dies with some.
          let abandoned;
          await poll(async () => {
            victim.signal("SIGSTOP");
            abandoned = await pendingIds(redis, victim.name);
            victim.signal(abandoned.length > 0 ? "SIGKILL" : "SIGCONT");
            return abandoned.length > 0;
          });
          await poll(async () =>
            (await pendingIds(redis, survivor.name)).length > 0
          );
          await redis("CLIENT", "KILL", "TYPE", "normal");
          await poll(async () =>
            await redis("XLEN", "jobs:done") +
                await redis("XLEN", "jobs:failed") >= count
          );

          const done = await recordsOf(redis, "jobs:done");
          const failed = await recordsOf(redis, "jobs:failed");
          assertEquals(
            done.map(({ n }) => n),
            range(count, 1).filter((n) => !isBad(n)),
          );
          assertEquals(failed.map(({ n }) => n), [40, 80, 120]);
          assertEquals([await pendingIds(redis), await redis("XLEN", "jobs")], [
            [],
            0,
          ]);
          assertStringIncludes(failed[2].reason, "no password");
          assertEquals(failed[2].attempt, "3");
          const rescued = done.filter(({ job, consumer }) =>
            abandoned.includes(job) && consumer === survivor.name
          );
          for (const { job, n, result } of [done[0], ...rescued]) {
            assertEquals(result, scryptSync(`p${n}`, job, 32).toString("hex"));
          }
        }),
      SLOW,
    );

    test(
      `reads only what it has room for, and finishes that on SIGTERM, on ${doomed}`,
      () =>
        withBroker(async (redis, consume) => {
          await addJobs(redis, 200);
          const consumer = await consume(doomed);
          await poll(async () => {
            // Two run, and two more may have been read.
            assert((await pendingIds(redis)).length <= 4);
            return await redis("XLEN", "jobs:done") >= 10;
          });
          consumer.signal("SIGTERM");
          assertEquals((await consumer.ended)[0], 0);
          const done = (await recordsOf(redis, "jobs:done")).map(({ n }) => n);
          assertEquals([await pendingIds(redis), done], [
            [],
            range(done.length, 1),
          ]);
          assert(done.length < 200, "It did not stop");
        }),
      SLOW,
    );
  }
});
