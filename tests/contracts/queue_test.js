import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { QUEUES } from "../support/subjects.js";
import { range } from "../support/threads.js";

for (const { name, kind, Class, create, order } of QUEUES) {
  describe(`${name}, as a queue that never waits`, () => {
    for (const capacity of [1, 2, 3, 1000, 1024]) {
      test(`holds exactly ${capacity}, lap after lap`, () => {
        const queue = create(capacity);
        const state =
          () => [queue.capacity, queue.size, queue.isEmpty, queue.isFull];
        for (let lap = 0; lap < Math.max(5, 5000 / capacity); lap++) {
          const items = range(capacity, lap);
          assertEquals(state(), [capacity, 0, true, false]);
          assert(items.every((item) => queue.tryEnqueue(item)));
          assertEquals(queue.tryEnqueue(-1), false);
          assertEquals(state(), [capacity, capacity, false, true]);
          assertEquals(queue.tryPeek(), order(items)[0]);
          assertEquals(items.map(() => queue.tryDequeue()), order(items));
          assertEquals([queue.tryDequeue(), queue.tryPeek()], [
            undefined,
            undefined,
          ]);
        }
      });
    }

    test("moves batches of every array type, around the end of the ring", () => {
      const queue = create(100);
      for (let lap = 0; lap < 120; lap++) {
        const Source = [Array, Int32Array, Float64Array][lap % 3];
        const Target = [Array, Int32Array, Float64Array, Int16Array][lap % 4];
        assertEquals(
          queue.tryEnqueueMany(Source.from(range(140, lap)), 3, 70),
          67,
        );
        assertEquals(
          queue.tryEnqueueMany(Source.from(range(140, lap)), 70),
          33,
        );
        const target = new Target(110).fill(-1);
        assertEquals(queue.tryDequeueInto(target, 2, 62), 60);
        assertEquals(queue.tryDequeueInto(target, 62), 40);
        assertEquals([...target], [
          -1,
          -1,
          ...order(range(100, lap + 3)),
          ...Array(8).fill(-1),
        ]);
      }
    });

    test("adds none of a batch that has an invalid item, even one that would not fit", () => {
      const queue = create(2);
      assertThrows(() => queue.tryEnqueueMany([1, undefined]), TypeError);
      assertThrows(() => queue.tryEnqueueMany([1, 2, 3, undefined]), TypeError);
      assertEquals(queue.size, 0);
    });

    test("reads each item of a long array a bounded number of times", () => {
      const queue = create(4);
      let reads = 0;
      const items = new Proxy(range(1000), {
        get: (array, key) => (reads += key !== "length", array[key]),
      });
      for (let at = 0; at < 1000; queue.clear()) {
        at += queue.tryEnqueueMany(items, at);
      }
      assert(reads <= 3000, `${reads} reads`);
    });

    test("leaves an item that the target would alter", () => {
      const queue = create(4);
      queue.tryEnqueueMany(order([1, 300]));
      const target = new Uint8Array(2);
      assertEquals(queue.tryDequeueInto(target), 1);
      assertThrows(() => queue.tryDequeueInto(target), RangeError, "300");
      assertThrows(() => queue.tryDequeueInto(new BigInt64Array(1)), TypeError);
      assertEquals(queue.drain(), [300]);
    });

    test("loses nothing to a target that cannot be written", () => {
      const queue = create(4);
      queue.tryEnqueue(1);
      assertThrows(() => queue.tryDequeueInto(Object.freeze([0])), TypeError);
      assertThrows(
        () => queue.tryDequeueInto(Object.preventExtensions(Array(1))),
        TypeError,
      );
      assertEquals(queue.drain(), [1]);
    });

    test("drains, clears, skips to the latest and shows its items", () => {
      const queue = create(50);
      queue.tryEnqueueMany(range(40));
      assertEquals(queue.toArray(), order(range(40)));
      assertEquals(queue.drain(0), []);
      assertEquals([...queue.drain(3), ...queue.drain()], order(range(40)));
      queue.tryEnqueueMany([1, 2, 3]);
      assertEquals([queue.tryDequeueLatest(), queue.tryDequeueLatest()], [
        3,
        undefined,
      ]);
      queue.tryEnqueueMany([1, 2, 3]);
      queue.clear();
      assertEquals([
        queue.toArray(),
        queue.drain(),
        queue.tryEnqueueMany(range(60)),
      ], [[], [], 50]);
    });

    test("keeps falsy items apart from empty", () => {
      const queue = create(4, codecs.json(8));
      const items = [0, "", null, false];
      queue.tryEnqueueMany(items);
      assertEquals(items.map(() => queue.tryDequeue()), order(items));
    });

    test("names the cause of a bad argument, and stays usable", () => {
      const queue = create(4);
      queue.tryEnqueue(7);
      assertThrows(() => queue.tryEnqueue(undefined), TypeError, "undefined");
      for (const method of ["tryEnqueueMany", "tryDequeueInto"]) {
        for (
          const junk of [
            undefined,
            null,
            5,
            "12",
            new Set([1]),
            new DataView(new ArrayBuffer(4)),
          ]
        ) {
          assertThrows(() => queue[method](junk), TypeError, "array");
        }
        for (const slice of [[-1], [0.5], [3], [NaN], [1, 0], [0, 3]]) {
          assertThrows(
            () => queue[method]([1, 2], ...slice),
            RangeError,
            slice.length > 1 ? "end" : "start",
          );
        }
        assertThrows(() => queue[method]([1], "0"), TypeError, "start");
      }
      for (const max of [-1, 1.5, NaN]) {
        assertThrows(() => queue.drain(max), RangeError, "max");
      }
      assertEquals(queue.drain(), [7]);
    });

    test("refuses a bad capacity", () => {
      for (
        const capacity of [0, -1, 1.5, NaN, "4", null, 2 ** 53, 250_000_001]
      ) {
        if (capacity === 0 && kind === "local") continue;
        assertThrows(() => create(capacity), RangeError, "capacity");
      }
      if (kind !== "local" && kind !== "growable") {
        assertThrows(() => create(), RangeError, "capacity");
      }
      assertThrows(() => new Class(4), TypeError, "options");
    });

    test("shows its class, size and capacity in the console", () => {
      const queue = create(3);
      queue.tryEnqueue(1);
      const inspect = globalThis.Deno?.inspect ?? Bun.inspect;
      assertEquals(inspect(queue), `${Class.name} { size: 1, capacity: 3 }`);
    });
  });
}
