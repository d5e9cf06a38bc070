// A pool stops no worker that is healthy or in use, and what it does stays cheap.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { MessageChannel } from "node:worker_threads";
import { BlockingQueue, WorkerDiedError, WorkerPool } from "../mod.ts";
import { Port } from "../workers/protocol/mod.ts";
import { faking } from "./support/clock.js";
import { test } from "./support/deadline.js";
import {
  nameOf,
  until,
  withFeatures,
  withModule,
  withPool,
} from "./support/pools.js";
import { ROOT } from "./support/project.js";
import { range } from "./support/threads.js";

const using = (options, work) => () => withFeatures(options, work);
const ELASTIC = { minWorkers: 0, idleTimeout: 20 };
/** Bun moves no streams. */
const MOVES_STREAMS = !process.versions.bun;

function moved(channel) {
  return WorkerPool.transfer(channel, [channel]);
}

function echoOn(port) {
  port.postMessage("row");
  return new Promise((resolve) => port.onmessage = ({ data }) => resolve(data));
}

/** How often `work` calls the method `name` of `object`. */
async function countCalls(object, name, work) {
  const original = object[name];
  let count = 0;
  object[name] = function (...args) {
    count++;
    return original.apply(this, args);
  };
  try {
    await work();
  } finally {
    object[name] = original;
  }
  return count;
}

describe("a WorkerPool whose caller blocks", () => {
  for (const spells of [[1300], Array(8).fill(200)]) {
    test(
      `keeps a worker whose cancelled tasks have ended, in ${spells.length} spells`,
      using({ concurrency: 20_000 }, async (tools) => {
        const { pool, words, reached, errors } = tools;
        const name = await pool.run("name");
        const stop = new AbortController();
        for (const _ of range(12_000)) nameOf(pool.run("listen", null, stop));
        await reached(0, 12_000);
        stop.abort();
        for (const ms of spells) {
          Atomics.wait(words, 3, 0, ms);
          await delay(0);
        }
        await reached(2, 12_000);
        await delay(200);
        assertEquals([await pool.run("name"), errors], [name, []]);
      }),
    );
  }

  test(
    "still stops a worker whose task goes on, among others that end late",
    using({ concurrency: 1000 }, async ({ pool, reached }) => {
      const name = await pool.run("name");
      const stop = new AbortController();
      nameOf(pool.run("sleep", null, stop));
      await reached(0);
      stop.abort();
      while (await pool.run("name") === name) {
        await nameOf(pool.run("later", 500, { timeout: 20 }));
      }
    }),
  );
});

describe("a WorkerPool's idle worker", () => {
  for (const kind of ["a URL", "web workers"]) {
    test(
      `stays until the port that it moved out is closed, with ${kind}`,
      using({ ...ELASTIC, kind }, async ({ pool }) => {
        const port = await pool.run("port");
        await delay(1500);
        assertEquals([pool.liveWorkers, await echoOn(port)], [1, "row"]);
        port.close();
        await until(() => pool.liveWorkers === 0);
      }),
    );

    test(
      `stays for a port that it was given, only while it listens, with ${kind}`,
      using({ ...ELASTIC, kind }, async ({ pool }) => {
        const [quiet, heard] = [new MessageChannel(), new MessageChannel()];
        await pool.run("postOn", moved(quiet.port2));
        await pool.run("listenOn", moved(heard.port2));
        await delay(1500);
        assertEquals([pool.liveWorkers, await echoOn(heard.port1)], [1, "row"]);
        heard.port1.close();
        await until(() => pool.liveWorkers === 0);
        quiet.port1.close();
      }),
    );

    test(
      `serves what it moved out after it has retired, until the close, with ${kind}`,
      using({ kind }, async ({ pool, errors }) => {
        const port = await pool.run("port");
        await pool.run("retire");
        const stream = MOVES_STREAMS
          ? await pool.run("readable", 30)
          : range(30);
        await pool.run("retire");
        await delay(1500);
        assertEquals(await echoOn(port), "row");
        assertEquals(await Array.fromAsync(stream), range(30));
        await pool.close();
        port.close();
        assertEquals(errors, []);
      }),
    );

    if (!MOVES_STREAMS) continue;

    test(
      `stays until the stream that it moved out has ended, with ${kind}`,
      using({ ...ELASTIC, kind }, async ({ pool }) => {
        const read = await pool.run("readable", 30);
        const cancelled = await pool.run("readable", 30);
        await delay(1500);
        assertEquals(await Array.fromAsync(read), range(30));
        await delay(400);
        assertEquals(pool.liveWorkers, 1);
        await cancelled.cancel();
        await until(() => pool.liveWorkers === 0);
      }),
    );
  }

  test(
    "does not hold up a close for a port",
    using(ELASTIC, async ({ pool }) => {
      const port = await pool.run("port");
      await pool.close();
      port.close();
      assertEquals(pool.liveWorkers, 0);
    }),
  );

  test(
    "does not stay for a port that the caller never gets",
    using(ELASTIC, async ({ pool, words, reached, release }) => {
      const stop = new AbortController();
      nameOf(pool.run("latePort", null, stop));
      await reached(0);
      stop.abort();
      release();
      words[0] = 0;
      const stream = pool.stream("ports", 5);
      (await stream.next()).value.close();
      await reached(0, 5);
      await stream.return();
      for await (const port of pool.map("port", range(3))) {
        port.close();
        await pool.run("echo");
        break;
      }
      await until(() => pool.liveWorkers === 0);
    }),
  );
});

describe("what is moved with a call whose task never runs", () => {
  /** Each gives a channel, and a promise for the end of what stays behind. */
  const CHANNELS = {
    port() {
      const { port1, port2 } = new MessageChannel();
      port1.on("message", () => {});
      return [port2, new Promise((resolve) => port1.on("close", resolve))];
    },
    ...MOVES_STREAMS && {
      ReadableStream() {
        const { promise, resolve } = Promise.withResolvers();
        return [new ReadableStream({ cancel: resolve }), promise];
      },
      WritableStream() {
        const { promise, resolve } = Promise.withResolvers();
        return [new WritableStream({ abort: resolve }), promise];
      },
    },
  };

  for (const [name, make] of Object.entries(CHANNELS)) {
    test(
      `is closed, if it is a ${name}`,
      using({}, async ({ pool, reached, release }) => {
        const ends = [];
        const input = () => {
          const [channel, end] = make();
          ends.push(end);
          return moved(channel);
        };
        await assertRejects(() => pool.run("unknown", input()), TypeError);
        await pool.stream("numbers", input()).return();
        const worker = await pool.reserve();
        const held = worker.run("hold");
        await reached(0);
        for (const target of [pool, worker]) {
          const call = target.run("echo", input(), { timeout: 5 });
          assertEquals(await nameOf(call), "TimeoutError");
        }
        release();
        await Promise.all([held, ...ends]);
        const last = nameOf(pool.run("echo", input()));
        await pool.close({ timeout: 0 });
        assertEquals(await last, "WorkerDiedError");
        await Promise.all(ends);
      }),
    );
  }
});

describe("a fake clock that runs all its timers", () => {
  test(
    "comes to an end beside a pool's call, and its close",
    using({}, async ({ pool, reached, release }) => {
      const name = await pool.run("name");
      const results = await faking(async (clock) => {
        const calls = [pool.run("wait"), pool.close()];
        await clock.runAllAsync();
        clock.runAll();
        return calls;
      });
      await reached(0);
      release();
      assertEquals(await Promise.all(results), [name, undefined]);
    }),
  );

  test("comes to an end beside a wait on a shared queue", () =>
    faking(async (clock) => {
      const queue = new BlockingQueue({ capacity: 1 });
      const item = queue.dequeue();
      clock.runAll();
      queue.tryEnqueue(1);
      assertEquals(await item, 1);
    }));
});

describe("a WorkerPool's costs", () => {
  test(
    "include no failing allocation for buffers that move together",
    using({}, async ({ pool }) => {
      const count = await countCalls(
        ArrayBuffer.prototype,
        "transfer",
        async () => {
          for (const length of [16, 65_536]) {
            const list = [new ArrayBuffer(length), new ArrayBuffer(length)];
            const copy = await pool.run(
              "echo",
              WorkerPool.transfer(list, list),
            );
            assertEquals([list[1].byteLength, copy[1].byteLength], [0, length]);
          }
        },
      );
      assertEquals(count, 0);
    }),
  );

  test(
    "include no walk of the tasks, for its counts",
    using({}, async ({ pool, reached }) => {
      using worker = await pool.reserve();
      for (const _ of range(10_000)) nameOf(worker.run("hold"));
      await reached(0);
      const read = () => [pool.size, pool.running, pool.liveWorkers];
      assertEquals(read(), [9999, 1, 1]);
      const original = Atomics.load;
      let loads = 0;
      Atomics.load = (...args) => {
        loads++;
        return original(...args);
      };
      read();
      Atomics.load = original;
      assert(loads < 15, `${loads} loads`);
    }),
  );

  test("include no look at every waiting stream, when one may go on", () =>
    withModule(
      `import { Claims } from "${pathToFileURL(ROOT)}workers/protocol/mod.ts";
      const { creditOf } = Claims.prototype;
      let looks = 0;
      Claims.prototype.creditOf = function (id) {
        looks++;
        return creditOf.call(this, id);
      };
      await WorkerPool.serve({
        *endless() { for (let n = 0;; n++) yield n; },
        looks: () => looks,
      }, { concurrency: 2000 });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          const open = () => pool.stream("endless", null, { window: 1 });
          const streams = range(1000).map(open);
          // Together they overflow the ring that names the streams with new credit.
          for (const n of range(3)) {
            const steps = await Promise.all(streams.map((it) => it.next()));
            assert(steps.every(({ value }) => value === n));
          }
          await delay(200);
          const before = await pool.run("looks");
          for (const _ of range(50)) {
            await streams[0].next();
            await delay(2);
          }
          // A spin takes up to 130 looks, and a walk of the streams 1,000.
          const looks = await pool.run("looks") - before;
          assert(looks < 50 * 200, `${looks} looks`);
        }),
    ));
});

describe("a worker that is given up while it reads a long task", () => {
  test("runs none of it, also if that is not its first", () =>
    withModule(
      `import { workerData } from "node:worker_threads";
      import { Chunks } from "${pathToFileURL(ROOT)}atomic/_chunks.ts";
      import { ENDED, WorkerStatus } from "${
        pathToFileURL(ROOT)
      }workers/protocol/mod.ts";
      const { load } = Chunks.prototype;
      let loads = 0;
      Chunks.prototype.load = function (...args) {
        load.apply(this, args);
        if (++loads === 2) new WorkerStatus(workerData.sluice.status).set(ENDED);
      };
      await WorkerPool.serve({ count: (_, { data }) => ++data.words[0] });`,
      (url) =>
        withPool(url, {}, async ({ pool, words }) => {
          const long = new Uint8Array(20_000);
          assertEquals(await pool.run("count", long), 1);
          await assertRejects(() => pool.run("count", long), WorkerDiedError);
          assertEquals(words[0], 1);
        }),
    ));
});

describe("an answer whose port loses a part", () => {
  test("fails its own call alone", () =>
    withModule(
      `import { Port } from "${pathToFileURL(ROOT)}workers/protocol/mod.ts";
      const { post } = Port.prototype;
      let posts = 0;
      Port.prototype.post = function (...args) {
        if (++posts !== 2) post.apply(this, args);
      };
      await WorkerPool.serve({ blob: (text) => new Blob([text]) });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          const texts = [..."abcd"].map((text) =>
            nameOf(pool.run("blob", text).then((blob) => blob.text()))
          );
          assertEquals(await Promise.all(texts), ["a", "TypeError", "c", "d"]);
        }),
    ));
});

describe("a moved input that its port refuses after all", () => {
  test(
    "fails its own call alone, and frees its worker",
    using({}, async ({ pool }) => {
      const name = await pool.run("name");
      const { post } = Port.prototype;
      Port.prototype.post = function (message, transfer) {
        if (message.kind === "parcel") throw new Error("closed");
        post.call(this, message, transfer);
      };
      try {
        const call = () => pool.run("echo", moved(new ArrayBuffer(8)));
        await assertRejects(call, TypeError, "closed");
      } finally {
        Port.prototype.post = post;
      }
      assertEquals(await pool.run("name"), name);
    }),
  );
});

describe("WorkerPool's running and liveWorkers", () => {
  test(
    "follow the tasks and the seats",
    using({ workers: 3, minWorkers: 1, idleTimeout: 200 }, async (tools) => {
      const { pool, reached, release } = tools;
      const counts = () => [pool.running, pool.size, pool.liveWorkers];
      assertEquals([pool.running, pool.liveWorkers], [0, 1]);
      {
        using worker = await pool.reserve();
        assertEquals(counts(), [0, 0, 1]);
        await worker.run("echo");
        assertEquals(counts(), [0, 0, 1]);
      }
      const stop = new AbortController();
      const calls = range(5).map((n) => pool.run("wait", n, n ? {} : stop));
      await reached(0, 3);
      assertEquals(counts(), [3, 2, 3]);
      // A cancelled task counts for as long as it goes on.
      nameOf(calls.shift());
      stop.abort();
      assertEquals(pool.running, 3);
      release();
      await Promise.all(calls);
      await until(() => pool.liveWorkers === 1);
      assertEquals(counts(), [0, 0, 1]);
      await nameOf(pool.run("exit"));
      assertEquals(pool.running, 0);
      await pool.close();
      assertEquals(counts(), [0, 0, 0]);
    }),
  );
});
