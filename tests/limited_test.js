import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs, LimitedQueue, RateGate, SharedLimitedQueue } from "../mod.ts";
import { onClock } from "./support/clock.js";
import { test } from "./support/deadline.js";
import { isPending, range, spawn } from "./support/threads.js";

describe("LimitedQueue", () => {
  test("keeps the last 1,000 log lines", () => {
    const lines = range(2500).map((i) => `line ${i}`);
    const evicted = [];
    const log = new LimitedQueue({
      capacity: 1000,
      onEvict: (line) => evicted.push(line),
    });
    for (const line of lines) log.enqueue(line);
    assertEquals([[...log], evicted, log.evictedCount], [
      lines.slice(1500),
      lines.slice(0, 1500),
      1500,
    ]);
  });

  test("is an undo stack that forgets its oldest entry", () => {
    const undo = new LimitedQueue({ capacity: 2 });
    undo.enqueueMany(new Set(["type", "bold", "paste"]));
    assertEquals(range(3).map(() => undo.tryPopNewest()), [
      "paste",
      "bold",
      undefined,
    ]);
  });

  test("stays consistent when onEvict throws or calls back", () => {
    const seen = [];
    const queue = new LimitedQueue({
      capacity: 2,
      onEvict(item) {
        seen.push(item);
        if (item === 1) queue.enqueue(9);
        if (item === 3) throw new Error("no");
      },
    });
    queue.enqueueMany([1, 2]);
    assertEquals([queue.enqueue(3), queue.toArray()], [1, [3, 9]]);
    assertThrows(() => queue.enqueueMany([4, 5]), Error, "no");
    assertEquals([queue.toArray(), seen, queue.evictedCount], [[4, 5], [
      1,
      2,
      3,
      9,
    ], 4]);
  });

  test("refuses bad arguments, and stays as it was", () => {
    const queue = new LimitedQueue({ capacity: 1 });
    queue.enqueue(NaN);
    assertThrows(() => queue.enqueue(undefined), TypeError, "undefined");
    assertThrows(
      () => queue.enqueueMany([1, undefined]),
      TypeError,
      "undefined",
    );
    assertThrows(() => queue.enqueueMany(5), TypeError, "iterable");
    assertThrows(() => queue.capacity = 0, RangeError, "capacity");
    assertThrows(() => queue.at(0.5), RangeError, "index");
    assertThrows(() => queue.drain(-1), RangeError, "max");
    assertThrows(() => new LimitedQueue({ capacity: 1.5 }), RangeError, "1.5");
    assertThrows(
      () => new LimitedQueue({ capacity: 1, onEvict: 1 }),
      TypeError,
      "onEvict",
    );
    assertEquals([queue.includes(NaN), queue.capacity, queue.evictedCount], [
      true,
      1,
      0,
    ]);
  });
});

describe("SharedLimitedQueue", () => {
  for (const capacity of [1, 3, 1024]) {
    test(`lets workers log without waiting, and counts every dropped line, capacity ${capacity}`, async () => {
      const log = new SharedLimitedQueue({
        capacity,
        codec: codecs.string(16),
      });
      const workers = Promise.all(
        range(4).map((id) =>
          spawn(
            ({ SharedLimitedQueue, codecs }, handle, id) => {
              const log = SharedLimitedQueue.attach(handle, codecs.string(16));
              return Array.from(
                { length: 25_000 },
                (_, i) => log.enqueue(`${id}: ${i}`),
              ).filter(Boolean);
            },
            log.handle,
            id,
          )
        ),
      );
      const taken = [];
      while (await isPending(workers)) {
        for (let i = 0; i < 500; i++) taken.push(...log.drain(2));
      }
      const evicted = (await workers).flat();
      const all = [taken, evicted, log.drain()].flat();
      assertEquals([log.evictedCount, all.length, new Set(all).size], [
        evicted.length,
        100_000,
        100_000,
      ]);
    });
  }

  test("lets a batch end though every item is evicted while it is decoded", () => {
    const codec = codecs.custom({
      name: "x",
      maxBytes: 1,
      encode: (n) => Uint8Array.of(n),
      decode: ([n]) => (isRival || evict(), n),
    });
    const queue = new SharedLimitedQueue({ capacity: 2, codec });
    let isRival = false;
    const evict =
      () => (isRival = true,
        queue.enqueue(1),
        queue.enqueue(1),
        isRival = false);
    queue.tryEnqueueMany([7, 8]);
    assertEquals(queue.drain(), [7]);
  });

  test("enqueues though the evicted item cannot be decoded", () => {
    const codec = codecs.custom({
      name: "x",
      maxBytes: 1,
      encode: (n) => Uint8Array.of(n),
      decode: ([n]) => n || null.x,
    });
    const queue = new SharedLimitedQueue({ capacity: 1, codec });
    assertEquals([
      queue.enqueue(0),
      queue.enqueue(1),
      queue.evictedCount,
      queue.drain(),
    ], [undefined, undefined, 1, [1]]);
  });
});

describe("RateGate", () => {
  test("counts the calls that wait on this object", async () => {
    const gate = new RateGate({ limit: 1, interval: 60_000 });
    const stop = new AbortController();
    const calls = Promise.allSettled(range(3).map(() => gate.pass(stop)));
    assertEquals([gate.waiting, RateGate.attach(gate.handle).waiting], [2, 0]);
    stop.abort();
    await calls;
    assertEquals(gate.waiting, 0);
  });

  test("keeps four workers together to one limit", async () => {
    const [limit, interval] = [10, 40];
    const gate = new RateGate({ limit, interval });
    const passes = await Promise.all(
      range(4).map((id) =>
        spawn(
          async ({ RateGate }, handle, isSync) => {
            const gate = RateGate.attach(handle);
            const spans = [];
            while (spans.length < 25) {
              const before = Date.now();
              if (isSync) gate.passSync();
              else await gate.pass();
              spans.push([before, Date.now()]);
            }
            return spans;
          },
          gate.handle,
          id % 2 === 0,
        )
      ),
    );
    // A pass lies somewhere between the start and the end of its call.
    const spans = passes.flat();
    for (const [start] of spans) {
      const inside = spans.filter(([before, after]) =>
        before >= start && after <= start + interval
      );
      assert(inside.length <= limit, `${inside.length} passes in one interval`);
    }
  });

  test("says how long it is until a pass is free", () =>
    onClock((tick) => {
      const gate = new RateGate({ limit: 2, interval: 100 });
      const waits = [30, 50, 21, 0].map((ms) => {
        const { retryAfter } = gate;
        assertEquals(gate.tryPass(), retryAfter === 0);
        return tick(ms), retryAfter;
      });
      assertEquals([...waits, gate.retryAfter], [0, 0, 21, 0, 30]);
    }));

  test("uses up no pass when looked at, timed out or aborted", async () => {
    const gate = new RateGate({ limit: 1, interval: 2 ** 40 });
    await assertRejects(
      () => gate.pass({ signal: AbortSignal.abort() }),
      DOMException,
    );
    assertEquals([
      gate.isLimited,
      gate.isLimited,
      gate.tryPass(),
      gate.isLimited,
    ], [false, false, true, true]);
    await assertRejects(
      () => gate.pass({ timeout: 5 }),
      DOMException,
      "Timed out",
    );
    assertThrows(
      () => gate.passSync({ timeout: 5 }),
      DOMException,
      "Timed out",
    );
  });

  test("serves one object's waiters in order", async () => {
    const gate = new RateGate({ limit: 2, interval: 2 });
    const order = [];
    await Promise.all(
      range(9).map((i) => gate.pass().then(() => order.push(i))),
    );
    assertEquals(order, range(9));
  });

  test("is shut for one interval at most when the clock is set back", () => {
    const gate = new RateGate({ limit: 2, interval: 10 });
    const { now } = Date;
    const passesAt = (
      time,
    ) => (Date.now = () => time, range(3).filter(() => gate.tryPass()).length);
    try {
      assertEquals([1e9, 500, 510, 511].map(passesAt), [2, 0, 0, 2]);
    } finally {
      Date.now = now;
    }
  });

  test("refuses a bad limit or interval", () => {
    for (const limit of [0, 1.5, "1"]) {
      assertThrows(
        () => new RateGate({ limit, interval: 1 }),
        RangeError,
        "limit",
      );
    }
    for (const interval of [0, -1, NaN, Infinity, "1"]) {
      assertThrows(
        () => new RateGate({ limit: 1, interval }),
        RangeError,
        "interval",
      );
    }
  });
});
