import { assert, assertEquals } from "@std/assert";

export const PER_PRODUCER = 1 << 20;

export function assertOnceEach(received, producers, count, isOrdered) {
  const all = Int32Array.from(received.flat()).sort();
  assertEquals(all.length, producers * count);
  assert(
    all.every((item, i) =>
      item === Math.floor(i / count) * PER_PRODUCER + i % count
    ),
    "An item was lost or repeated",
  );
  for (const items of isOrdered ? received : []) {
    const last = [];
    for (const item of items) {
      assert(!(last[item >> 20] >= item), `${item} came out of order`);
      last[item >> 20] = item;
    }
  }
}
