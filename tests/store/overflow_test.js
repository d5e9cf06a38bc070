import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  BlockingQueue,
  codecs,
  MpmcQueue,
  SharedLimitedQueue,
  SpscRing,
} from "../../mod.ts";
import { planOf } from "../../store/_plan.ts";
import { onClock } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { countCalls, stallAtCopy, stallAtSwap } from "../support/interrupt.js";
import { seededRandom } from "../support/seeded.js";
import { isPending, range, spawn, turn } from "../support/threads.js";

/** Three chunks, the fewest that are longer than a cell. */
const UNIT = 1536;
const codec = codecs.bytes();

/** An item that takes exactly so many units, with its length and header. */
const itemOf = (units, fill = 1) => new Uint8Array(UNIT * units - 8).fill(fill);
const growableOf = ({ handle }) =>
  handle.buffers.filter((buffer) => buffer.maxByteLength > buffer.byteLength);

describe("long items", () => {
  test("flow between threads through a few chunks", async () => {
    const queue = new BlockingQueue({ capacity: 64, byteCapacity: 8192 });
    const producers = range(3).map((id) =>
      spawn(
        ({ BlockingQueue }, handle, id) => {
          const queue = BlockingQueue.attach(handle);
          for (let n = 0; n < 2000; n++) {
            queue.enqueueSync({ id, n, text: `${n} `.repeat(n % 700) });
          }
        },
        queue.handle,
        id,
      )
    );
    Promise.all(producers).then(() => queue.close(), (e) => queue.close(e));
    const next = [0, 0, 0];
    for await (const { id, n, text } of queue) {
      assertEquals([n, text], [next[id]++, `${n} `.repeat(n % 700)]);
    }
    assertEquals(next, [2000, 2000, 2000]);
  });

  test("evict as many of the oldest as their bytes need", () => {
    const options = { capacity: 9, byteCapacity: 4 * UNIT, codec };
    const queue = new SharedLimitedQueue(options);
    for (const n of [1, 2, 3, 4]) queue.enqueue(itemOf(1, n));
    assertEquals(queue.enqueue(itemOf(3, 5)), itemOf(1, 1));
    assertEquals([queue.evictedCount, queue.drain()], [3, [
      itemOf(1, 4),
      itemOf(3, 5),
    ]]);
  });

  test("are counted and returned if another thread has all the bytes", () => {
    const options = { capacity: 9, byteCapacity: 2 * UNIT, codec };
    const queue = new SharedLimitedQueue(options);
    const other = SharedLimitedQueue.attach(queue.handle, codec);
    const item = itemOf(2, 2);
    let evicted;
    stallAtSwap(
      () => queue.enqueue(itemOf(2)),
      () => evicted = other.enqueue(item),
    );
    assertEquals([evicted, queue.evictedCount, queue.drain()], [item, 1, [
      itemOf(2),
    ]]);
  });

  test("evict no short items for bytes that another thread has", () => {
    const options = { capacity: 8, byteCapacity: 2 * UNIT, codec };
    const queue = new SharedLimitedQueue(options);
    const other = SharedLimitedQueue.attach(queue.handle, codec);
    const short = Uint8Array.of(1);
    // Every way out must leave the count of long items at 0.
    for (const leave of ["tryDequeue", "clear", "drain"]) {
      queue.enqueue(itemOf(2));
      queue.enqueue(itemOf(2));
      queue[leave]();
    }
    queue.tryEnqueueMany([short, short]);
    const before = queue.evictedCount;
    stallAtCopy(
      () => other.enqueue(itemOf(2, 1)),
      () => queue.enqueue(itemOf(2, 2)),
    );
    assertEquals([queue.evictedCount - before, queue.drain()], [1, [
      short,
      short,
      itemOf(2, 1),
    ]]);
  });

  test("let a batch linger once their producer has given up", async () => {
    const queue = new BlockingQueue({
      capacity: 8,
      byteCapacity: UNIT,
      codec,
    });
    queue.enqueueSync(itemOf(1));
    assertThrows(
      () => queue.enqueueSync(itemOf(1), { timeout: 5 }),
      DOMException,
    );
    const batch = queue.dequeueMany(4, { linger: 60_000 });
    assert(await isPending(batch));
    queue.close();
    assertEquals(await batch, [itemOf(1)]);
  });

  for (const backing of ["mpmc", "limited"]) {
    test(`end a linger over ${backing} when bytes run short`, async () => {
      const options = { capacity: 99, byteCapacity: 4 * UNIT, codec, backing };
      const queue = new BlockingQueue(options);
      const batches = Array.fromAsync(queue.batches(99, { linger: 60_000 }));
      for (const n of range(10)) {
        await queue.enqueue(itemOf(1, n));
        while (backing === "limited" && queue.size === 4) await turn();
      }
      queue.close();
      const items = (await batches).flat().map((item) => item.at(-1));
      assertEquals([items, queue.evictedCount], [range(10), 0]);
    });
  }

  test("go into a batch block by block, as far as they fit", () => {
    const queue = new MpmcQueue({ capacity: 9, byteCapacity: 9 << 20, codec });
    const items = range(9).map((n) => itemOf(1024, n));
    assertEquals(queue.tryEnqueueMany(items), 6);
    assertEquals(queue.drain().map((item) => item.at(-1)), range(6));
  });

  test("leave an SpscRing whose codec has a maxBytes at a fixed size", () => {
    const ring = new SpscRing({ capacity: 4, codec: codecs.bytes(1 << 16) });
    assertEquals(growableOf(ring), []);
  });

  test("get more than 1 GiB by default where whole cells would have fitted", () => {
    const bytesOf = (capacity) =>
      planOf("MpmcQueue", "", { capacity, codec: codecs.bytes(1 << 20) })
        .newChunks().capacity;
    assert(bytesOf(2000) >= 2000 * (512 + (1 << 20)));
    assertEquals(bytesOf(100_000), 2 ** 30);
  });

  test("make do with the address space that can be had, unless it was asked for", () => {
    const Real = SharedArrayBuffer;
    globalThis.SharedArrayBuffer = new Proxy(Real, {
      construct(_, [length, options]) {
        if (options?.maxByteLength > 5e6) throw new RangeError("Refused");
        return new Real(length, options);
      },
    });
    try {
      const other = BlockingQueue.attach(
        new BlockingQueue({ capacity: 4 }).handle,
      );
      assert(other.tryEnqueue(new Uint8Array(4e6)));
      assertThrows(
        () => other.tryEnqueue(new Uint8Array(5e6)),
        RangeError,
        "the byteCapacity is 4",
      );
      const options = { capacity: 4, byteCapacity: 1e7 };
      assertThrows(() => new BlockingQueue(options), RangeError, "Refused");
    } finally {
      globalThis.SharedArrayBuffer = Real;
    }
  });

  test("leave most of the address space once a reservation is refused", () => {
    const Real = SharedArrayBuffer;
    let spare = 3000 * 2 ** 20;
    globalThis.SharedArrayBuffer = new Proxy(Real, {
      construct(_, [length, options]) {
        const bytes = options?.maxByteLength ?? length;
        if (bytes > spare) throw new RangeError("Refused");
        spare -= bytes;
        return new Real(length, options);
      },
    });
    try {
      range(20).forEach(() => new BlockingQueue({ capacity: 1024 }));
      assert(spare > 500 * 2 ** 20, `${spare} bytes are left`);
      // The cells need 256 MB, and must get them before the chunks do.
      spare = 1124 * 2 ** 20;
      assert(new BlockingQueue({ capacity: 1e6 }).tryEnqueue(itemOf(9)));
    } finally {
      globalThis.SharedArrayBuffer = Real;
    }
  });

  test("take no chunk for a record in a default queue", () => {
    const queue = new BlockingQueue({ capacity: 1024 });
    queue.tryEnqueue("a".repeat(1300));
    assertEquals(growableOf(queue).map((buffer) => buffer.byteLength), [0]);
  });

  test("can have the greatest byteCapacity", () => {
    const queue = new MpmcQueue({ capacity: 4, byteCapacity: 2 ** 32, codec });
    queue.tryEnqueue(itemOf(9));
    assertEquals(queue.drain(), [itemOf(9)]);
  });

  test("evict for their bytes with few looks at the free chunks", () => {
    const options = { capacity: 2000, byteCapacity: 2000 * UNIT, codec };
    const queue = new SharedLimitedQueue(options);
    for (const _ of range(2000)) queue.enqueue(itemOf(1));
    const loads = countCalls(
      Atomics,
      "load",
      () => queue.enqueue(itemOf(1000)),
    );
    assertEquals(queue.evictedCount, 1000);
    assert(loads < 10_000, `${loads} loads`);
  });

  test("lie in one piece again after many of mixed sizes", () => {
    const queue = new MpmcQueue({ capacity: 64, codec });
    const random = seededRandom(1);
    for (const _ of range(10_000)) {
      if (queue.isFull) queue.drain(1 + random(64));
      queue.tryEnqueue(new Uint8Array(1400 + random(20_000)));
    }
    queue.clear();
    const { set } = Uint8Array.prototype;
    let copies = 0;
    Int32Array.prototype.set = function (...args) {
      if (this.buffer instanceof SharedArrayBuffer) copies++;
      return set.apply(this, args);
    };
    try {
      queue.tryEnqueue(new Uint8Array(262_144));
    } finally {
      delete Int32Array.prototype.set;
    }
    assertEquals(copies, 1);
    // The largest backlog was under 64 × 21,400 bytes.
    assert(growableOf(queue)[0].byteLength <= 2 ** 21);
  });

  test("get their bytes while another thread keeps sending shorter ones", async () => {
    const queue = new BlockingQueue({
      capacity: 999,
      byteCapacity: 1 << 20,
      codec,
    });
    const send = ({ BlockingQueue, codecs }, handle, length, count) => {
      const queue = BlockingQueue.attach(handle, codecs.bytes());
      try {
        while (count-- > 0) queue.enqueueSync(new Uint8Array(length));
      } catch ({ name }) {
        return name;
      }
    };
    const rival = spawn(send, queue.handle, 4096, Infinity);
    while (queue.size < 200) await turn();
    const long = spawn(send, queue.handle, 1 << 18, 1);
    // A slow consumer, so that the rival is always there for the freed bytes.
    while ((await queue.dequeue()).length === 4096) await turn();
    queue.close();
    assertEquals([await long, await rival], [undefined, "QueueClosedError"]);
  });

  test("are held back by a dead thread's claim for a moment only", () =>
    onClock((tick) => {
      const queue = new BlockingQueue({
        capacity: 9,
        byteCapacity: 2 * UNIT,
        codec,
      });
      const stop = new AbortController();
      queue.tryEnqueue(itemOf(1));
      // It gets no turn in which to renew its claim.
      const stalled = BlockingQueue.attach(queue.handle, codec).enqueue(
        itemOf(2),
        stop,
      );
      assertEquals(queue.tryEnqueue(itemOf(1)), false);
      tick(2000);
      assertEquals(queue.tryEnqueue(itemOf(1)), true);
      stop.abort();
      return assertRejects(() => stalled, DOMException);
    }));

  test("lose nothing when the buffer cannot grow", () => {
    const queue = new MpmcQueue({ capacity: 4, byteCapacity: 1 << 20, codec });
    const { prototype } = SharedArrayBuffer;
    const { grow } = prototype;
    prototype.grow = function (bytes) {
      if (bytes > 65_536) throw new RangeError("Out of memory");
      grow.call(this, bytes);
    };
    try {
      assertThrows(() => queue.tryEnqueue(itemOf(682)), RangeError, "memory");
    } finally {
      prototype.grow = grow;
    }
    assert(queue.tryEnqueue(itemOf(682)));
  });
});

test("a long item that has no room is refused without a walk of the free chunks", () => {
  const queue = new MpmcQueue({
    capacity: 4,
    byteCapacity: 1000 * UNIT,
    codec,
  });
  queue.tryEnqueue(itemOf(2));
  const add = (units) => () => queue.tryEnqueue(itemOf(units));
  assertEquals([countCalls(Atomics, "compareExchange", add(999)), queue.size], [
    0,
    1,
  ]);
  assertEquals([add(998)(), queue.size], [true, 2]);
});
