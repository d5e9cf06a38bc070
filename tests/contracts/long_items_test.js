import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { BlockingQueue, codecs } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { BLOCKING, SHARED_QUEUES, STACK } from "../support/subjects.js";
import { isPending } from "../support/threads.js";

/** Three chunks, the fewest that are longer than a cell. */
const UNIT = 1536;
const CELL = 1344;
const codec = codecs.bytes();

/** An item that takes exactly so many units, with its length and header. */
const itemOf = (units, fill = 1) => new Uint8Array(UNIT * units - 8).fill(fill);
const add = (queue, item) => queue.tryPush?.(item) ?? queue.tryEnqueue(item);
const take = (queue) => queue.tryPop ? queue.tryPop() : queue.tryDequeue();

for (const { name, Class, backing, kind, order } of [...SHARED_QUEUES, STACK]) {
  const create = (capacity, units, itemCodec = codec) =>
    new Class({
      capacity,
      byteCapacity: units && UNIT * units,
      codec: itemCodec,
      backing,
    });

  describe(`${name}, with long items`, () => {
    test("carries any length, and counts bytes as the manual says", () => {
      const step = fc.option(
        fc.oneof(fc.nat(9000), fc.integer({ min: CELL - 14, max: CELL })),
        { freq: 3 },
      );
      const chunksOf = ({ length }) =>
        length + 8 <= CELL ? 0 : Math.ceil((length + 8) / 512);
      fc.assert(
        fc.property(fc.array(step, { size: "+1" }), (steps) => {
          const queue = create(6, 12);
          const model = [];
          for (const [i, length] of steps.entries()) {
            if (length === null) {
              assertEquals(queue.tryPeek(), order(model)[0]);
              const next = kind === "stack" ? model.pop() : model.shift();
              assertEquals(take(queue), next);
              continue;
            }
            const item = Uint8Array.from({ length }, (_, at) => at * i + i);
            const chunks = [...model, item].reduce(
              (n, x) => n + chunksOf(x),
              0,
            );
            assertEquals(add(queue, item), model.length < 6 && chunks <= 36);
            if (queue.size > model.length) model.push(item);
            assertEquals(queue.isFull, model.length === 6);
          }
          assertEquals(queue.toArray?.() ?? queue.drain(), order(model));
        }),
        { seed: 9, numRuns: 40 },
      );
    });

    test("gets its bytes back on every way out, and of not getting in", () => {
      const picky = codecs.custom({
        name: "picky",
        encode: (bytes) => bytes,
        decode: (bytes) => bytes[0] === 13 ? null.decode : bytes,
      });
      const queue = create(2, 5, picky);
      const ways = [
        () => [take(queue), take(queue)],
        () => queue.drain(),
        () => queue.clear(),
        () => [assertEquals(add(queue, itemOf(1)), false), queue.clear()],
        () => [assertThrows(() => add(queue, "x"), TypeError), queue.clear()],
        () => {
          queue.clear();
          add(queue, itemOf(5, 13));
          assertThrows(() => take(queue), TypeError);
        },
        ...queue.tryPush ? [] : [
          () => queue.tryDequeueLatest(),
          () => queue.tryDequeueInto(Array(2)),
        ],
      ];
      for (const way of ways) {
        assert(add(queue, itemOf(2)) && add(queue, itemOf(2)));
        way();
        assert(add(queue, itemOf(5)), String(way));
        assertEquals(take(queue), itemOf(5));
      }
    });

    test("refuses an item that could never fit, also in a batch", () => {
      const queue = create(4, 2);
      assertThrows(
        () => add(queue, itemOf(3)),
        RangeError,
        "byteCapacity is 3072",
      );
      if (queue.tryEnqueueMany) {
        const batch = [itemOf(1), itemOf(3)];
        assertThrows(() => queue.tryEnqueueMany(batch), RangeError, "index 1");
      }
      assertEquals(queue.size, 0);
    });

    test("refuses a bad byteCapacity, and passes a good one to attach", () => {
      for (const byteCapacity of [0, -1, 1.5, NaN, "4", null, 2 ** 32 + 1]) {
        const options = { capacity: 1, byteCapacity, codec, backing };
        assertThrows(() => new Class(options), RangeError, "byteCapacity");
      }
      const other = Class.attach(create(4, 2).handle, codec);
      assertEquals([add(other, itemOf(2)), add(other, itemOf(1))], [
        true,
        false,
      ]);
    });

    test("takes what fits in a cell, however small its byteCapacity", () => {
      const queue = new Class({ capacity: 2, byteCapacity: 1, codec, backing });
      const item = new Uint8Array(CELL - 8).fill(1);
      assertEquals([add(queue, item), add(queue, item)], [true, true]);
      assertEquals(queue.drain(), [item, item]);
    });

    test("takes an item of 20 MB with no size given", () => {
      const queue = create(1024);
      const item = new Uint8Array(20e6).map((_, i) => i % 251);
      add(queue, item);
      const copy = take(queue);
      assert(copy.length === 20e6 && copy.every((n, i) => n === i % 251));
    });
  });
}

for (const { name, backing, order } of BLOCKING) {
  const create = () =>
    new BlockingQueue({ capacity: 9, byteCapacity: 3 * UNIT, codec, backing });
  if (backing === "limited") continue;

  describe(`${name}, out of bytes`, () => {
    test("holds a producer back until bytes are freed", async () => {
      const queue = create();
      await queue.enqueue(itemOf(2, 1));
      const second = queue.enqueue(itemOf(2, 2));
      assertEquals([await isPending(second), queue.isFull], [true, false]);
      assertEquals(queue.tryDequeue(), itemOf(2, 1));
      await second;
      assertEquals(queue.drain(), [itemOf(2, 2)]);
    });

    test("keeps nothing of a wait that was aborted", async () => {
      const queue = create();
      await queue.enqueue(itemOf(2));
      const controller = new AbortController();
      const wait = queue.enqueue(itemOf(2), { signal: controller.signal });
      controller.abort();
      await assertRejects(() => wait, DOMException);
      assert(queue.tryEnqueue(itemOf(1, 2)));
      assertEquals(queue.drain(), order([itemOf(2), itemOf(1, 2)]));
    });

    test("rejects an item that could never fit, and does not wait", async () => {
      await assertRejects(() => create().enqueue(itemOf(4)), RangeError);
    });
  });
}
