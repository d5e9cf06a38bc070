import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { AsyncQueue, RateGate, SharedPool } from "../../mod.ts";
import { faking, isSettledSoon } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { isPending, range, turn } from "../support/threads.js";
import { QUEUES, untilYielding } from "./helpers.js";

describe("a wait that cannot have a timer", () => {
  test("rejects, and takes nothing later", async () => {
    const [queue, { setTimeout }] = [QUEUES.BlockingQueue(1), globalThis];
    globalThis.setTimeout = undefined;
    const wait = queue.dequeue();
    globalThis.setTimeout = setTimeout;
    await assertRejects(() => wait, TypeError);
    assertEquals([queue.tryEnqueue(7), queue.drain()], [true, [7]]);
  });
});

describe("a wait that times out", () => {
  test("wakes no other sleeper", async () => {
    const [empty, full] = [QUEUES.BlockingQueue(1), QUEUES.BlockingQueue(1)];
    const pool = new SharedPool({ capacity: 1, blockBytes: 1 });
    full.tryEnqueue(pool.tryAcquire());
    const [{ notify }, limit] = [Atomics, { timeout: 1 }];
    const theirs = [empty, full, pool].flatMap(({ handle }) => handle.buffers);
    let wakes = 0;
    Atomics.notify = (words, ...rest) => {
      wakes += theirs.includes(words.buffer);
      return notify(words, ...rest);
    };
    try {
      await assertRejects(() => empty.dequeue(limit), DOMException);
      await assertRejects(() => full.enqueue(1, limit), DOMException);
      await assertRejects(() => pool.acquire(limit), DOMException);
      assertThrows(() => empty.dequeueSync(limit), DOMException);
      assertThrows(() => full.enqueueSync(1, limit), DOMException);
    } finally {
      Atomics.notify = notify;
    }
    assertEquals(wakes, 0);
  });
});

describe("under fake timers", () => {
  for (const [name, create] of Object.entries(QUEUES)) {
    test(`${name} hangs no call that need not wait, and leaves no trace`, async () => {
      await faking(async (clock) => {
        const queue = create(1);
        for (const item of range(100)) {
          await queue.enqueue(item);
          clock.tick(10);
          assertEquals(await queue.dequeue(), item);
        }
        assertEquals(clock.countTimers(), 0);
      });
      const queue = create(1);
      queue.tryEnqueue(7);
      assertEquals(await queue.dequeue({ timeout: 50 }), 7);
    });

    test(`${name} waits, times out and lingers by the fake clock`, () =>
      faking(async (clock) => {
        const queue = create(4);
        const wait = queue.dequeue({ timeout: 50 });
        assertEquals(await isSettledSoon(wait), false);
        clock.tick(50);
        await assertRejects(() => wait, DOMException, "Timed out");
        queue.tryEnqueue(1);
        const batch = queue.dequeueMany(2, { linger: 60_000 });
        await clock.tickAsync(60_000);
        assertEquals(await batch, [1]);
      }));

    test(`${name} lingers anew once a rival has taken the first item`, async () => {
      const { setTimeout } = globalThis;
      const realTurn = () => new Promise((resolve) => setTimeout(resolve, 20));
      await faking(async (clock) => {
        const queue = create(4);
        queue.tryEnqueue(1);
        const batch = queue.dequeueMany(10, { linger: 1000 });
        queue.drain();
        // Until the wake-up has come, and left only the watchdog, if any.
        while (clock.countTimers() > (queue.handle ? 1 : 0)) await realTurn();
        clock.tick(800);
        queue.tryEnqueue(2);
        while (clock.countTimers() < (queue.handle ? 2 : 1)) await realTurn();
        clock.tick(999);
        assertEquals(queue.size, 1);
        clock.tick(1);
        assertEquals(await batch, [2]);
      });
    });
  }

  test("blocking calls still time out", () =>
    faking(() => {
      const gate = new RateGate({ limit: 1, interval: 10 });
      const queue = QUEUES.BlockingQueue(4);
      gate.tryPass();
      assertThrows(() => gate.passSync({ timeout: 5 }), DOMException);
      assertThrows(() => queue.dequeueSync({ timeout: 5 }), DOMException);
      assertThrows(
        () => queue.dequeueManySync(2, { timeout: 5, linger: 9 }),
        DOMException,
      );
      queue.tryEnqueue(1);
      assertEquals(queue.dequeueManySync(2, { linger: 5 }), [1]);
    }));

  test("a wait that outlives them holds up no later one", async () => {
    const gate = new RateGate({ limit: 1, interval: 5 });
    const [first] = await faking(() => (gate.tryPass(), [gate.pass()]));
    await gate.pass();
    assertEquals(await isPending(first), false);
  });

  test("that are not marked as fakes, a call that yields still ends", async () => {
    const { setImmediate } = globalThis;
    const queue = new AsyncQueue();
    await turn();
    globalThis.setImmediate = () => {};
    try {
      const { pending } = await untilYielding(() => queue.whenWritable());
      assertEquals(await pending, true);
    } finally {
      globalThis.setImmediate = setImmediate;
    }
  });

  if (globalThis.Bun) {
    test("of bun test, a dequeue on an empty queue is pending", async () => {
      const { jest } = await import("bun:test");
      const queue = QUEUES.BlockingQueue(1);
      jest.useFakeTimers();
      try {
        const item = queue.dequeue();
        assertEquals(await isSettledSoon(item), false);
        queue.tryEnqueue(7);
        assertEquals(await item, 7);
      } finally {
        jest.useRealTimers();
      }
    });
  }
});
