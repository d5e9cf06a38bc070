// How `selectSync` blocks. Its cases are tested in `select_enqueue_test.js`.

import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  AsyncQueue,
  BlockingQueue,
  QueueClosedError,
  selectSync,
} from "../../mod.ts";
import { faking } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { range, spawn } from "../support/threads.js";

const shared = (capacity = 1) => new BlockingQueue({ capacity });

/** Calls `work`, and returns its result, and the length and outcome of each sleep. */
function withSleeps(work, beforeSleep = () => {}) {
  const { wait } = Atomics;
  const sleeps = [];
  Atomics.wait = (words, index, value, ms) => {
    if (ms === 0) return wait(words, index, value, ms);
    beforeSleep(sleeps.length);
    const outcome = wait(words, index, value, ms);
    sleeps.push({ ms, outcome });
    return outcome;
  };
  try {
    return { result: work(), sleeps };
  } catch (error) {
    return { result: error.name, sleeps };
  } finally {
    Atomics.wait = wait;
  }
}

async function madeElsewhere() {
  const make = ({ BlockingQueue }) => new BlockingQueue({ capacity: 1 }).handle;
  return BlockingQueue.attach(await spawn(make));
}

describe("selectSync", () => {
  test("is woken by an item, by room and by a close, on any of its queues", () => {
    const changes = [
      [(a) => a.tryEnqueue(1), { index: 0, value: 1 }],
      [(_, b) => b.tryEnqueueMany([2]), { index: 1, value: 2 }],
      [(_, __, full) => full.tryDequeue(), { index: 2, value: true }],
      [(_, __, full) => full.clear(), { index: 2, value: true }],
      [(_, b) => b.close(), { index: 1, value: undefined }],
      [(_, __, full) => full.close(), { index: 2, value: undefined }],
    ];
    for (const [change, expected] of changes) {
      const [a, b, full] = range(3).map(() => shared());
      full.tryEnqueue(0);
      const peers = [a, b, full].map(({ handle }) =>
        BlockingQueue.attach(structuredClone(handle))
      );
      const cases = [a, b, { enqueue: 1, to: full }];
      const { result, sleeps } = withSleeps(
        () => selectSync(cases, { includeCompleted: true }),
        () => change(...peers),
      );
      // The change has rung the doorbell, so the sleep does not begin.
      assertEquals([result, sleeps], [expected, [{
        ms: 1000,
        outcome: "not-equal",
      }]]);
    }
  });

  test("sleeps through the traffic on its maker's other queues", () => {
    const [a, b, other] = range(3).map(() => shared());
    const traffic = () => {
      assertThrows(() => other.dequeueSync({ timeout: 0 }), DOMException);
      other.dequeue();
      BlockingQueue.attach(other.handle).tryEnqueue(1);
    };
    const { result, sleeps } = withSleeps(
      () => selectSync([a, b], { timeout: 300 }),
      (count) => count === 0 && traffic(),
    );
    assertEquals([result, sleeps.map(({ outcome }) => outcome)], [
      "TimeoutError",
      ["timed-out"],
    ]);
  });

  test("sleeps on queues that one other thread made", async () => {
    const handles = await spawn(({ BlockingQueue }) =>
      [1, 2].map(() => new BlockingQueue({ capacity: 1 }).handle)
    );
    const queues = handles.map((it) =>
      BlockingQueue.attach(structuredClone(it))
    );
    const { sleeps } = withSleeps(() => selectSync(queues, { timeout: 300 }));
    assertEquals(sleeps.length, 1);
  });

  test("polls queues that several threads made, every 16 ms at the slowest", async () => {
    const queues = [shared(), await madeElsewhere()];
    const { result, sleeps } = withSleeps(
      () => selectSync(queues),
      (count) => count === 20 && queues[1].tryEnqueue(1),
    );
    assertEquals([result, Math.max(...sleeps.map(({ ms }) => ms))], [
      { index: 1, value: 1 },
      16,
    ]);
  });

  test("throws once other threads have closed all its queues", async () => {
    const queues = [shared(), shared()];
    const closer = spawn(({ BlockingQueue }, [first, second]) => {
      BlockingQueue.attach(first).close("done");
      BlockingQueue.attach(second).close();
    }, queues.map(({ handle }) => handle));
    assertThrows(() => selectSync(queues), QueueClosedError, "done");
    await closer;
  });

  test("serves this thread's waiters first, as they cannot run meanwhile", async () => {
    const [a, b] = [shared(), shared()];
    const earlier = a.dequeue();
    const enqueues = [1, 2].map((item) => a.enqueue(item));
    assertEquals(selectSync([b, a], { timeout: 5000 }), { index: 1, value: 2 });
    assertEquals(await Promise.all([earlier, ...enqueues]), [
      1,
      undefined,
      undefined,
    ]);
  });

  test("blocks no other thread if its own is terminated", async () => {
    const [a, b, started] = range(3).map(() => shared());
    const block = ({ BlockingQueue, selectSync }, timeout, ...handles) => {
      const [started, ...queues] = handles.map((it) =>
        BlockingQueue.attach(it)
      );
      started.enqueueSync(1);
      return selectSync(queues, { timeout }).value;
    };
    const start = (timeout, ...queues) =>
      spawn(
        block,
        timeout,
        started.handle,
        ...queues.map(({ handle }) => handle),
      );
    // Deno cannot stop a thread that sleeps, so it must not wait for the item itself.
    const victim = start(2000, a);
    victim.catch(() => {});
    await started.dequeue();
    victim.worker.terminate();
    const survivor = start(undefined, a, b);
    await started.dequeue();
    await b.enqueue("item");
    assertEquals(await survivor, "item");
  });

  test("times out under fake timers", () =>
    faking(() => {
      assertThrows(
        () => selectSync([shared(), shared()], { timeout: 5 }),
        DOMException,
      );
    }));

  test("refuses an AsyncQueue, a signal and bad options, and takes nothing", () => {
    const [ready, local] = [shared(), new AsyncQueue()];
    ready.tryEnqueue(1);
    const faults = [
      [[ready, local], {}, "queues[1] must be a BlockingQueue"],
      [
        [ready, { enqueue: 1, to: local }],
        {},
        "queues[1].to must be a BlockingQueue",
      ],
      [ready, {}, "an array"],
      [[ready], { signal: new AbortController().signal }, "use select"],
      [[ready], { fair: 1 }, "fair"],
    ];
    for (const [cases, options, text] of faults) {
      assertThrows(() => selectSync(cases, options), TypeError, text);
    }
    assert(ready.size === 1 && local.isEmpty);
  });
});
