import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { BlockingQueue, codecs } from "../../mod.ts";
import { test } from "../support/deadline.js";

const LENGTH = 20_000;
const withOne = (unit) => "a".repeat(LENGTH - 1) + unit;

function countThatFit(options, text) {
  const queue = new BlockingQueue({ capacity: 100, ...options });
  while (queue.tryEnqueue(text));
  return queue.size;
}

describe("long text in a queue", () => {
  test("arrives whole, whichever way its engine keeps it", () => {
    const queue = new BlockingQueue({ capacity: 4 });
    for (const unit of ["a", "\xe9", "\xff", "—", "😀", "\ud800", "\ufeff"]) {
      const texts = [
        withOne(unit),
        unit + withOne("a"),
        unit.repeat(LENGTH),
        // Latin-1 and ASCII in a string of two bytes a unit.
        `—${withOne(unit)}`.slice(1),
      ];
      for (const item of [...texts, [1, ...texts]]) {
        queue.tryEnqueue(item);
        assertEquals(queue.tryDequeue(), item);
      }
    }
  });

  test("takes no more than its UTF-8 of a limit that was given", () => {
    for (const unit of ["\xe9", "—"]) {
      const text = withOne(unit);
      const codec = codecs.structured(LENGTH + 20);
      assertEquals(countThatFit({ codec }, text), 100);
      assertEquals(countThatFit({ byteCapacity: 10 * 20_480 }, text), 10);
      const queue = new BlockingQueue({ capacity: 1, codec });
      assertThrows(() => queue.tryEnqueue(text + text), RangeError, "at most");
    }
  });

  test("is widened only if a whole queue of it would fit", () => {
    const queue = new BlockingQueue({ capacity: 40_000 });
    for (let i = 0; i < 80; i++) queue.tryEnqueue(withOne("—"));
    const chunks = queue.handle.buffers.find((buffer) =>
      buffer.maxByteLength >= 2 ** 30
    );
    assert(chunks.byteLength > 0 && chunks.byteLength < 80 * 2 * LENGTH);
  });
});
