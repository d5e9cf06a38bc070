import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { pathToFileURL } from "node:url";
import {
  BlockingQueue,
  RateGate,
  selectSync,
  WorkerDiedError,
  WorkerPool,
} from "../../mod.ts";
import { Port } from "../../workers/protocol/mod.ts";
import { test } from "../support/deadline.js";
import {
  holdAll,
  KINDS,
  nameOf,
  withFeatures,
  withModule,
  withPool,
} from "../support/pools.js";
import { ROOT } from "../support/project.js";
import { range } from "../support/threads.js";
import { moved } from "./helpers.js";

const TASKS = new URL("./programs/value_tasks.js", import.meta.url);
const LARGE = "x".repeat(100_000);
const INPUTS = [
  () => 1,
  () => LARGE,
  () => moved(new ArrayBuffer(8)),
  () => new Uint8Array(20_000),
  () => new SharedArrayBuffer(4),
];
/** Each kind follows each other. */
const mixed = (i) => INPUTS[(i + Math.floor(i / 5) ** 2) % 5]();

/** Calls `onPost` ahead of each task that this thread posts, while `work` runs. */
async function withPosts(onPost, work) {
  const { post } = Port.prototype;
  Port.prototype.post = function (message, options) {
    if (Array.isArray(message)) onPost();
    post.call(this, message, options);
  };
  try {
    return await work();
  } finally {
    Port.prototype.post = post;
  }
}

describe("a caller that blocks on a queue whose handle it has sent", () => {
  const receive = (pool) => {
    const queue = new BlockingQueue({ capacity: 1 });
    const call = pool.run("produce", queue.handle);
    assertEquals(queue.dequeueSync({ timeout: 30_000 }), "item");
    return call;
  };

  for (const minWorkers of [0, 1, 2]) {
    test(`is answered by workers that are starting, ${minWorkers} of them ahead`, () =>
      withPool(TASKS, { workers: 2, minWorkers }, ({ pool }) => receive(pool)));
  }

  test("is answered though an endless task gets to the same worker first", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool, release }) => {
      await pool.broadcast("echo");
      const held = pool.run("hold");
      await receive(pool);
      release();
      await held;
    }));

  test("is answered for an input that moves, too", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool }) => {
      const queue = new BlockingQueue({ capacity: 1 });
      const input = { handle: queue.handle, item: "a" };
      const call = pool.run(
        "enqueue",
        WorkerPool.transfer(input, [new ArrayBuffer(1)]),
      );
      assertEquals(queue.dequeueSync({ timeout: 30_000 }), "a");
      await call;
    }));
});

describe("a caller that blocks again and again, for a moment each", () => {
  const gate = new RateGate({ limit: 1, interval: 5 });
  const never = new BlockingQueue({ capacity: 1 });
  const waits = {
    dequeueSync: (queue) => queue.dequeueSync(),
    selectSync: (queue) => selectSync([queue, never]),
    passSync: () => gate.passSync(),
  };

  for (const [name, wait] of Object.entries(waits)) {
    test(`passes on a moved input, in ${name}`, () =>
      withPool(TASKS, { workers: 2 }, async ({ pool, words }) => {
        const queue = new BlockingQueue({ capacity: 10_000 });
        // The workers are still starting, so neither can be given the moved input yet.
        const calls = [
          pool.run("tick", queue.handle),
          pool.run("count", moved(new ArrayBuffer(8))),
        ];
        for (let i = 0; i < 4000 && !Atomics.load(words, 2); i++) wait(queue);
        assertEquals(Atomics.load(words, 2), 1);
        await Promise.all(calls);
      }));
  }
});

describe("large inputs", () => {
  const MEBIBYTE = "x".repeat(2 ** 20);

  test("wait in a port only up to 64 MiB, which go on while the caller blocks", () =>
    withPool(TASKS, {}, async (tools) => {
      const { pool, words } = tools;
      await holdAll(tools);
      let posts = 0;
      const { calls } = await withPosts(() => posts++, () => ({
        calls: range(100).map(() => pool.run("count", MEBIBYTE)),
      }));
      assertEquals(posts, 64);
      tools.release();
      for (let done = 0; done < 64; done = Atomics.load(words, 2)) {
        assert(Atomics.wait(words, 2, done, 30_000) !== "timed-out");
      }
      assertEquals(await Promise.all(calls), Array(100).fill(2 ** 20));
    }));
});

describe("a moved input", () => {
  test("does not go to a worker that is just claiming a reservation", () =>
    withModule(
      `import { WorkerStatus } from "${
        pathToFileURL(ROOT)
      }workers/protocol/mod.ts";
      const { countStarted } = WorkerStatus.prototype;
      let words;
      WorkerStatus.prototype.countStarted = function () {
        countStarted.call(this);
        if (words === undefined) return;
        Atomics.add(words, 0, 1);
        Atomics.wait(words, 1, 0);
      };
      await WorkerPool.serve({
        pauseAtClaims: (_, { data }) => void (words = data.words),
        turn: () => Atomics.add(words, 2, 1),
      }, { concurrency: 2 });`,
      (url) =>
        withPool(url, {}, async ({ pool, reached, release }) => {
          await pool.run("pauseAtClaims");
          const reserved = pool.reserve();
          await reached(0);
          const later = pool.run("turn", moved(new ArrayBuffer(8)));
          release();
          const worker = await reserved;
          const first = await worker.run("turn");
          worker.release();
          assertEquals([first, await later], [0, 1]);
        }),
    ));

  test("is run by a worker that begins to retire just as it is posted", () =>
    withPool(TASKS, {}, async ({ pool, words, release }) => {
      await pool.run("retireLater");
      const retireFirst = () => {
        release();
        assert(Atomics.wait(words, 0, 0, 30_000) !== "timed-out");
        // Time enough for a worker to leave, if nothing held it.
        Atomics.wait(words, 0, 1, 200);
      };
      const input = moved(new ArrayBuffer(8));
      const echo = await withPosts(retireFirst, () => pool.run("echo", input));
      assertEquals([words[0], echo.byteLength], [1, 8]);
    }));
});

describe("tasks that take both routes", () => {
  test("start in the order of their calls on one worker, and on its replacements", () =>
    withPool(TASKS, {}, async (tools) => {
      await holdAll(tools);
      const exit = tools.pool.run("exit");
      const calls = range(3000).map((i) =>
        tools.pool.run(i % 997 === 3 ? "turnThenRetire" : "turn", mixed(i))
      );
      tools.release();
      await assertRejects(() => exit, WorkerDiedError);
      assertEquals(await Promise.all(calls), range(3000));
    }));

  test("do not wait behind a long task while another worker is free", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool, release }) => {
      await pool.broadcast("echo");
      const held = pool.run("hold", LARGE);
      const turns = await Promise.all(
        range(200).map((i) => pool.run("turn", mixed(i))),
      );
      assertEquals(new Set(turns).size, 200);
      release();
      await held;
    }));

  test("do not wait behind a long task while another worker is never free", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool, release }) => {
      await pool.broadcast("echo");
      const held = pool.run("hold", LARGE);
      let isDone = false;
      const first = Promise.all(range(6).map(() => pool.run("turn", LARGE)));
      const flow = range(64).map(async () => {
        while (!isDone) await pool.run("echo", 1);
      });
      assertEquals((await first).toSorted(), range(6));
      isDone = true;
      release();
      await Promise.all([held, ...flow]);
    }));

  test("do not wait behind a task that blocks a worker which has room", () =>
    withFeatures({ workers: 2, concurrency: 4 }, async ({ pool, release }) => {
      await pool.broadcast("name");
      const held = pool.run("hold", LARGE);
      const calls = range(6).map(() => pool.run("echo", LARGE));
      assertEquals(await Promise.all(calls), Array(6).fill(LARGE));
      release();
      await held;
    }));

  test("are not lost with a worker that had yet to begin them", () =>
    withPool(TASKS, { workers: 2 }, async (tools) => {
      await holdAll(tools);
      const exits = tools.pool.broadcast("exit");
      const calls = range(100).map((i) => tools.pool.run("turn", mixed(i)));
      tools.release();
      await assertRejects(() => exits, WorkerDiedError);
      const turns = await Promise.all(calls);
      assertEquals(turns.toSorted((a, b) => a - b), range(100));
    }));

  test("have their long results collected late, by a caller that blocks", () =>
    withPool(TASKS, {}, async ({ pool, words }) => {
      const input = range(3000);
      const calls = range(400).map(() => pool.run("echo", input));
      const last = pool.run("count", "");
      assert(Atomics.wait(words, 2, 0, 30_000) !== "timed-out");
      for (const result of await Promise.all(calls)) {
        assertEquals(result, input);
      }
      await last;
    }));
});

describe("an input with a buffer that turns out not to move", () => {
  for (const isBusy of [false, true]) {
    test(`is refused and leaves the others, if its worker is ${isBusy ? "busy" : "free"}`, () =>
      withPool(TASKS, {}, async (tools) => {
        const { pool, words } = tools;
        await (isBusy ? holdAll(tools) : pool.run("echo"));
        const list = [
          new ArrayBuffer(8),
          new WebAssembly.Memory({ initial: 1 }).buffer,
        ];
        const call = pool.run("count", WorkerPool.transfer([...list], list));
        await assertRejects(() => call, TypeError);
        tools.release();
        await pool.run("echo");
        assertEquals([list[0].byteLength, words[2], pool.size], [8, 0, 0]);
      }));
  }
});

describe("a moved input is detached at its call", () => {
  const inputOf = (bytes) =>
    WorkerPool.transfer({ bytes, copied: new Uint8Array(20_000) }, [
      bytes.buffer,
    ]);

  test("though the call times out at once, and its mark is then gone", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      const input = inputOf(new Uint8Array(8));
      const call = nameOf(pool.run("echo", input, { timeout: 0 }));
      assertEquals([input.bytes.length, await call], [0, "TimeoutError"]);
      input.bytes = Uint8Array.of(1);
      assertEquals((await pool.run("echo", input)).bytes, input.bytes);
    }));

  test("before the function that makes a worker can change it", () => {
    const bytes = Uint8Array.of(1);
    const start = () => (bytes[0] = 9, KINDS["Node's workers"](TASKS)());
    return withPool(start, { minWorkers: 0 }, async ({ pool }) => {
      assertEquals((await pool.run("echo", inputOf(bytes))).bytes[0], 1);
    });
  });
});
