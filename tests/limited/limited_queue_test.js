import { assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { LimitedQueue } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";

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
