import { assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs, SpscRing } from "../../mod.ts";
import { test } from "../support/deadline.js";

describe("SpscRing's roles", () => {
  function twoObjects() {
    const first = new SpscRing({ capacity: 4, codec: codecs.int32 });
    first.tryEnqueueMany([1, 2]);
    first.tryDequeue();
    return [first, SpscRing.attach(first.handle, codecs.int32)];
  }

  test("refuse a second producer or consumer, but let anyone look", () => {
    const [first, second] = twoObjects();
    for (
      const use of [
        () => second.tryEnqueue(3),
        () => second.tryEnqueueMany([3]),
        () => second.tryDequeue(),
        () => second.drain(),
        () => second.clear(),
      ]
    ) assertThrows(use, Error, "MpmcQueue");
    assertEquals([
      second.size,
      second.tryPeek(),
      second.toArray(),
      first.drain(),
    ], [1, 2, [2], [2]]);
  });

  test("go to a new object after recover", () => {
    const [first, second] = twoObjects();
    second.recover();
    second.tryEnqueue(3);
    assertEquals(second.drain(), [2, 3]);
    assertThrows(() => first.tryEnqueue(4), Error, "producer");
    assertThrows(() => first.tryDequeue(), Error, "consumer");
  });

  test("stay with a holder that still runs", () => {
    const [first, second] = twoObjects();
    second.recover();
    first.tryEnqueue(3);
    assertEquals(first.drain(), [2, 3]);
    assertThrows(() => second.tryEnqueue(4), Error, "producer");
  });
});
