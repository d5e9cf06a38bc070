import {
  assert,
  assertEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { test } from "../support/deadline.js";
import { nameOf, until, withFeatures, withLog } from "../support/pools.js";
import { isPending } from "../support/threads.js";
import { openStream } from "./helpers.js";

describe("a WorkerPool whose worker blocks for a callback", () => {
  test("starts another, though the first has room", () =>
    withFeatures(
      { concurrency: 4, workers: 2, minWorkers: 1 },
      async ({ pool }) => {
        const callbacks = { f: () => pool.run("seat") };
        assertEquals(await pool.run("callSync", 0, { callbacks }), 1);
      },
    ));
});

describe("a WorkerPool at a standstill", () => {
  /** Each makes a task wait, and returns its call and what lets it go on. */
  const STANDSTILLS = {
    "a callback's promise"(pool) {
      const { promise, resolve } = Promise.withResolvers();
      pool.run("call", 0, { callbacks: { f: () => promise } });
      return { call: pool.run("echo", 1), end: resolve };
    },
    async "a stream's reader"(pool) {
      const stream = await openStream(pool);
      return { call: pool.run("echo", 1), end: () => stream.return() };
    },
    async "a release"(pool) {
      const worker = await pool.reserve();
      return { call: pool.run("echo", 1), end: () => worker.release() };
    },
    async "a stream's reader, on a reserved worker"(pool) {
      using worker = await pool.reserve();
      const stream = await openStream(worker);
      return { call: worker.run("echo", 1), end: () => stream.return() };
    },
  };

  /** Each keeps a task waiting for as long, but is getting somewhere. */
  const SLOW_PROGRESS = [
    async ({ pool, release }, done) => {
      const calls = [pool.run("wait"), pool.run("echo")];
      await done.then(release);
      await Promise.all(calls);
    },
    async ({ pool, release }, done) => {
      using worker = await pool.reserve();
      nameOf(pool.run("echo"));
      done.then(release);
      await worker.run("wait");
    },
    async ({ pool }, done) => {
      const stream = pool.stream("numbers", 1e9, { window: 1 });
      await stream.next();
      nameOf(pool.run("echo"));
      while (await isPending(done)) await delay(300).then(() => stream.next());
    },
    async ({ pool }, done) => {
      await openStream(pool);
      await done;
    },
  ];

  // All at once, as each takes five seconds.
  test(
    "logs once, with the cause and the ways out, and fails no call",
    () =>
      withLog(async (log) => {
        const causes = Object.keys(STANDSTILLS);
        const start = performance.now();
        const firstAt = until(() => log.length > 0).then(() =>
          performance.now()
        );
        const done = until(() => log.length >= causes.length)
          .then(() => delay(1000));
        await Promise.all([
          ...causes.map((cause) =>
            withFeatures({}, async ({ pool, errors }) => {
              const { call, end } = await STANDSTILLS[cause](pool);
              await done;
              end();
              assertEquals([await call, errors], [1, []]);
            })
          ),
          ...SLOW_PROGRESS.map((work) =>
            withFeatures({}, (tools) => work(tools, done))
          ),
        ]);
        assertEquals(
          log.map((line) => line.match(/has waited for (.*?)\./)[1]).sort(),
          causes.map((cause) => cause.split(",")[0]).sort(),
        );
        for (const line of log) assertStringIncludes(line, "a second pool");
        // Only a least time, which a slow machine cannot fail.
        assert(await firstAt - start >= 5000);
      }),
    60_000,
  );
});

describe("a WorkerPool's close", () => {
  test("logs that it waits for a stream that is half read, or for a release", () =>
    withLog(async (log) => {
      const stall = (open) =>
        withFeatures({}, async ({ pool }) => {
          const end = await open(pool);
          const closed = pool.close();
          await until(() => log.length === 2);
          end();
          await closed;
        });
      await Promise.all([
        stall((pool) => openStream(pool).then((stream) => stream.return)),
        stall((pool) => pool.reserve().then((worker) => worker.release)),
      ]);
      assertEquals(
        log.map((line) => line.match(/close waits.*? waited for (.*?)\./)[1])
          .sort(),
        [
          "a release",
          "a stream's reader",
        ],
      );
    }));
});

describe("WorkerPool.runSync, beside a callback's promise", () => {
  const callbacks = { f: () => new Promise(() => {}) };
  const HANDLERS = ["catch", "then", "chain", "finally"];

  test("waits for a task that only adds handlers to it", () =>
    withFeatures({}, ({ pool }) => {
      for (const handler of HANDLERS) {
        pool.run("handleAndGoOn", handler, { callbacks });
        assertEquals(pool.runSync("echo", handler), handler);
      }
    }));

  test("throws if the task awaits it behind those handlers, or waits by `then`", () =>
    withFeatures({}, async ({ pool }) => {
      const tasks = HANDLERS.map((handler) => ["awaitHandled", handler]);
      for (const [task, input] of [...tasks, ["waitByThen"]]) {
        const { promise, resolve } = Promise.withResolvers();
        const f = () => promise;
        const call = pool.run(task, input, { callbacks: { f } });
        assertThrows(() => pool.runSync("echo"), TypeError, "a callback's");
        resolve();
        await call;
      }
    }));
});
