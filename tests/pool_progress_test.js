// Where two of the pool's features meet, no call waits for ever, or in silence.

import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerDiedError } from "../mod.ts";
import { test } from "./support/deadline.js";
import { nameOf, until, withFeatures, withLog } from "./support/pools.js";
import { isPending, range } from "./support/threads.js";

const using = (options, work) => () => withFeatures(options, work);

/** Each makes the pool's one worker retire. */
const RETIREMENTS = {
  "a task retires its worker": ({ pool }) => pool.run("retire"),
  async "a cancelled task goes on"({ pool, reached }, target = pool) {
    const stop = new AbortController();
    nameOf(target.run("sleep", null, stop));
    await reached(0);
    stop.abort();
    const first = await pool.broadcast("name");
    while (`${await pool.broadcast("name")}` === `${first}`) await delay(20);
  },
};

/** Opens a stream, and leaves its task waiting for the reader. */
async function openStream(target) {
  const stream = target.stream("numbers", 100, { window: 2 });
  await stream.next();
  return stream;
}

describe("a WorkerPool's retiring worker", () => {
  for (const [cause, retire] of Object.entries(RETIREMENTS)) {
    for (const kind of ["a URL", "web workers"]) {
      test(
        `holds up no stream's loop if ${cause}, with ${kind}`,
        using({ concurrency: 4, kind }, async (tools) => {
          const { pool, errors } = tools;
          const items = [];
          for await (const n of pool.stream("numbers", 100)) {
            if (n === 10) await retire(tools);
            items.push(await pool.run("echo", n));
          }
          assertEquals([items, pool.liveWorkers], [range(100), 1]);
          await pool.close();
          assertEquals([errors, pool.running], [[], 0]);
        }),
      );
    }

    test(
      `holds up no callback that awaits the pool if ${cause}`,
      using({ concurrency: 4 }, async (tools) => {
        const f = async () => {
          await retire(tools);
          return tools.pool.run("echo", 7);
        };
        assertEquals(await tools.pool.run("call", 0, { callbacks: { f } }), 7);
      }),
    );
  }

  test(
    "holds up no runSync in a stream's loop",
    using({ concurrency: 4 }, async ({ pool }) => {
      const stream = await openStream(pool);
      pool.runSync("retire");
      assertEquals(pool.runSync("echo", 1), 1);
      assertEquals(await Array.fromAsync(stream), range(99, 1));
    }),
  );

  test(
    "keeps its seat for tasks that end by themselves",
    using({ concurrency: 4 }, async ({ pool, release }) => {
      const waiting = pool.run("wait");
      await pool.run("retire");
      const next = pool.run("echo");
      await delay(600);
      assert(await isPending(next));
      release();
      await Promise.all([waiting, next]);
    }),
  );

  test("costs only its stream if it dies after it has left its seat", () => {
    const workers = [];
    const options = { concurrency: 4, onStart: (it) => workers.push(it) };
    return withFeatures(options, async ({ pool, errors }) => {
      const stream = await openStream(pool);
      await pool.run("retire");
      const name = await pool.run("name");
      const waiting = pool.run("later", 50);
      workers[0].terminate();
      await assertRejects(() => Array.fromAsync(stream), WorkerDiedError);
      assertEquals([await waiting, await pool.run("name")], [50, name]);
      assertEquals([workers.length, errors], [2, []]);
    });
  });

  test(
    "rejects a reservation's later calls at once, and finishes its stream",
    using({ concurrency: 4 }, async ({ pool, reached }) => {
      using worker = await pool.reserve();
      const stream = await openStream(worker);
      const stop = new AbortController();
      nameOf(worker.run("sleep", null, stop));
      await reached(0);
      stop.abort();
      const callForEver = async () => {
        for (;;) await worker.run("later", 20);
      };
      await assertRejects(callForEver, WorkerDiedError, "went on");
      assertEquals(await pool.run("echo", 1), 1);
      assertEquals(await Array.fromAsync(stream), range(99, 1));
    }),
  );
});

describe("WorkerPool.reserve", () => {
  test(
    "starts another worker rather than wait for a stream",
    using({ concurrency: 4, workers: 2, minWorkers: 1 }, async ({ pool }) => {
      const stream = await openStream(pool);
      using worker = await pool.reserve();
      assertEquals(await worker.run("seat"), 1);
      assertEquals(await Array.fromAsync(stream), range(99, 1));
    }),
  );

  test(
    "goes to a worker that has become idle, rather than wait for a busy one",
    using({ concurrency: 4, workers: 2 }, async ({ pool, reached }) => {
      const other = await pool.reserve();
      const seat = await other.run("seat");
      nameOf(pool.run("sleep"));
      await reached(0);
      const reserving = pool.reserve();
      const behind = pool.run("echo");
      // That call waits once the busy worker has claimed the reservation.
      await until(() => pool.size === 1);
      other.release();
      using worker = await reserving;
      assertEquals(await worker.run("seat"), seat);
      await behind;
    }),
  );

  test(
    "lets a stream's loop go on, and is granted once the stream has ended",
    using({ concurrency: 4 }, async ({ pool }) => {
      const events = [];
      let reservations;
      for await (const n of pool.stream("numbers", 40)) {
        reservations ??= range(10).map(async () => {
          using _ = await pool.reserve();
          events.push("granted");
        });
        if (n === 20) events.push(await pool.run("echo", "ran"));
      }
      await Promise.all(reservations);
      assertEquals(events, ["ran", ...Array(10).fill("granted")]);
    }),
  );

  test(
    "can be cancelled, or the pool stopped, while it waits for a stream",
    using({ concurrency: 4 }, async ({ pool }) => {
      await openStream(pool);
      const stop = new AbortController();
      const calls = [pool.reserve(stop), pool.reserve()].map(nameOf);
      await pool.run("echo");
      assertEquals(pool.size, 2);
      stop.abort();
      assertEquals(pool.size, 1);
      await pool.close({ timeout: 0 });
      assertEquals(await Promise.all(calls), ["AbortError", "WorkerDiedError"]);
    }),
  );

  test(
    "goes on to the replacement if its worker dies before the grant",
    using({ concurrency: 4 }, async ({ pool }) => {
      const lost = nameOf(pool.run("sleep"));
      const reserving = pool.reserve();
      await until(() => pool.running === 1 && pool.size === 0);
      await nameOf(pool.broadcast("exit"));
      using worker = await reserving;
      assertEquals([await lost, await worker.run("echo", 1)], [
        "WorkerDiedError",
        1,
      ]);
    }),
  );
});

describe("a WorkerPool's tasks for one worker", () => {
  test(
    "leave room for the others, and keep their order",
    using({ workers: 2 }, async ({ pool, reached, release }) => {
      using worker = await pool.reserve();
      worker.run("hold");
      await reached(0);
      const results = [];
      for (const n of range(17_000)) {
        worker.run("echo", n).then((n) => results.push(n));
      }
      assertEquals([await pool.run("echo", 1), pool.size], [1, 17_000]);
      release();
      await worker.run("echo");
      assertEquals([results, pool.size], [range(17_000), 0]);
    }),
  );

  test(
    "are overtaken by no later task, however many wait",
    using({}, async ({ pool, words, reached, release }) => {
      pool.run("hold");
      await reached(0);
      for (const n of range(17_000)) pool.broadcast("set", n);
      const setting = pool.run("get");
      release();
      // Meanwhile the worker runs out of what it has been given.
      Atomics.wait(words, 3, 0, 200);
      assertEquals(await setting, 16_999);
    }),
  );

  test(
    "keep no worker from the queue once they are cancelled",
    using({}, async ({ pool, words, reached, release }) => {
      pool.run("hold");
      await reached(0);
      const stop = new AbortController();
      for (const _ of range(2000)) nameOf(pool.broadcast("echo", 0, stop));
      stop.abort();
      const last = pool.run("hold");
      release();
      // The owner does not get to look again.
      while (Atomics.load(words, 0) < 2) Atomics.wait(words, 3, 0, 1);
      assertEquals([pool.size, await last], [0, undefined]);
    }),
  );
});

describe("a WorkerPool whose worker blocks for a callback", () => {
  test(
    "starts another, though the first has room",
    using({ concurrency: 4, workers: 2, minWorkers: 1 }, async ({ pool }) => {
      const callbacks = { f: () => pool.run("seat") };
      assertEquals(await pool.run("callSync", 0, { callbacks }), 1);
    }),
  );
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

describe("WorkerPool.runSync, beside a callback's promise", () => {
  const callbacks = { f: () => new Promise(() => {}) };
  const HANDLERS = ["catch", "then", "chain", "finally"];

  test(
    "waits for a task that only adds handlers to it",
    using({}, ({ pool }) => {
      for (const handler of HANDLERS) {
        pool.run("handleAndGoOn", handler, { callbacks });
        assertEquals(pool.runSync("echo", handler), handler);
      }
    }),
  );

  test(
    "throws if the task awaits it behind those handlers, or waits by `then`",
    using({}, async ({ pool }) => {
      const tasks = HANDLERS.map((handler) => ["awaitHandled", handler]);
      for (const [task, input] of [...tasks, ["waitByThen"]]) {
        const { promise, resolve } = Promise.withResolvers();
        const f = () => promise;
        const call = pool.run(task, input, { callbacks: { f } });
        assertThrows(() => pool.runSync("echo"), TypeError, "a callback's");
        resolve();
        await call;
      }
    }),
  );
});
