import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { AsyncQueue, RateGate, select, SharedPool } from "../../mod.ts";
import { onClock } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";
import { QUEUES, untilYielding } from "./helpers.js";

for (const [name, create] of Object.entries(QUEUES)) {
  const endless = () => {
    const queue = create(1000);
    queue.tryEnqueueMany(range(500));
    return queue;
  };

  describe(`a call on ${name} that yields`, () => {
    test("has taken its item, and gives it whatever aborts", async () => {
      const [queue, stop] = [endless(), new AbortController()];
      let size;
      const { pending } = await untilYielding(
        () => (size = queue.size, queue.dequeue(stop)),
      );
      assertEquals(queue.size, size - 1);
      stop.abort("stop");
      assertEquals(await pending, 500 - size);
    });

    test("has added its item, which a close does not take back", async () => {
      const queue = create(1000);
      let count = 0;
      const { pending } = await untilYielding(() => queue.enqueue(count++));
      assertEquals(queue.size, count);
      queue.close();
      assertEquals([await pending, queue.drain()], [undefined, range(count)]);
    });

    test("does not end a loop that feeds itself without awaiting", async () => {
      const queue = create(4);
      let last = 0;
      queue.enqueue(1);
      while (!queue.isEmpty) {
        last = await queue.dequeue();
        if (last < 200_000) queue.enqueue(last + 1);
      }
      assertEquals(last, 200_000);
    });

    test("lets a timer stop two loops that also drain a backlog", () =>
      onClock(async (tick) => {
        const [queue, stop] = [create(100_000), new AbortController()];
        queue.tryEnqueueMany(range(100_000));
        setImmediate(() => stop.abort("stop"));
        const ends = await Promise.allSettled(
          range(2).map(async () => {
            for await (const _ of queue.consume(stop)) queue.drain(9), tick(1);
          }),
        );
        assertEquals(ends.map(({ reason }) => reason), ["stop", "stop"]);
        assert(queue.size > 99_000, `${queue.size} are left`);
      }));

    test("comes within eight slow items, after many cheap ones", () =>
      onClock(async (tick) => {
        // Wherever the last look at the clock falls among them.
        for (const cheap of range(8, 5000)) {
          const queue = create(cheap + 100);
          queue.tryEnqueueMany(range(cheap + 100));
          let [slow, hasTurned] = [0, false];
          for await (const item of queue) {
            if (hasTurned) break;
            if (item === cheap) setImmediate(() => hasTurned = true);
            if (item >= cheap) slow++, tick(20);
          }
          assert(slow <= 8, `${slow} slow items`);
        }
      }));

    test("goes before later calls that do not wait", async () => {
      const queue = create(1000);
      let count = 0;
      await untilYielding(() => queue.enqueue(count++));
      assertEquals([queue.tryEnqueue(count++), queue.drain()], [
        true,
        range(count),
      ]);
      queue.tryEnqueueMany(range(500));
      const { pending } = await untilYielding(() => queue.dequeue());
      assertEquals(queue.tryDequeue(), await pending + 1);
    });

    test("settles next, next and return in order", async () => {
      const queue = create(1);
      const iterator = queue[Symbol.asyncIterator]();
      const { pending } = await untilYielding(
        () => (queue.tryEnqueue(1), iterator.next()),
      );
      const settled = [];
      await Promise.all(
        [pending, iterator.next(), iterator.return()].map((call) =>
          call.then(({ done, value }) => settled.push(done ? "done" : value))
        ),
      );
      assertEquals(settled, [1, "done", "done"]);
    });

    test("is made before the thread blocks on something else", async () => {
      const queue = create(1000);
      let count = 0;
      const { pending } = await untilYielding(() => queue.enqueue(count++));
      assertThrows(
        () => QUEUES.BlockingQueue(1).dequeueSync({ timeout: 1 }),
        DOMException,
      );
      assertEquals([queue.size, await pending], [count, undefined]);
    });

    test("is none of a run of calls that are not awaited", () =>
      onClock((tick) => {
        const queue = create(1000);
        for (const item of range(1000)) tick(5), queue.enqueue(item);
        assertEquals(queue.size, 1000);
      }));
  });

  describe(`a timer ends a busy loop on ${name}`, () => {
    const forever = async (step) => {
      for (;;) await step();
    };
    const LOOPS = {
      "a producer and a consumer": (options, queue = create(4)) => [
        forever(() => queue.enqueue(1, options)),
        forever(() => queue.dequeue(options)),
      ],
      "three consumers that feed each other": (options, queue = create(4)) => {
        queue.tryEnqueue(1);
        return range(3).map(async () => {
          for await (const item of queue.consume(options)) {
            queue.tryEnqueue(item);
          }
        });
      },
      "two tasks that poll": (options, queue = create(4)) => {
        queue.tryEnqueue(1);
        return range(2).map(() =>
          forever(async () => {
            await queue.whenReadable(options);
            queue.tryEnqueue(queue.tryDequeue());
          })
        );
      },
      "select": (options, queues = [create(1), create(1)]) => [
        forever(() => (queues[1].tryEnqueue(1), select(queues, options))),
      ],
      "a batch that lingers": (options, queue = create(1)) => [
        forever(
          () => (queue.tryEnqueue(1),
            queue.dequeueMany(2, { ...options, linger: 9 })),
        ),
      ],
      "a new queue for each call": (
        options,
      ) => [forever(() => create(1).enqueue(1, options))],
      "calls that are refused": ({ signal }, queue = create(1)) => [
        forever(() =>
          queue.enqueue(undefined).catch(() => signal.throwIfAborted())
        ),
      ],
    };
    for (const [loop, start] of Object.entries(LOOPS)) {
      test(loop, () => assertTimerEnds(start));
    }
  });
}

/** A starved timer would hang the runner too, so the loop has a way out. */
async function assertTimerEnds(start) {
  const stop = new AbortController();
  const { now } = Date;
  let reads = 0;
  Date.now = () => (++reads > 1e6 && stop.abort("starved"), now());
  setTimeout(() => stop.abort("timer"), 20);
  try {
    const ends = await Promise.allSettled(start({ signal: stop.signal }));
    assertEquals(new Set(ends.map(({ reason }) => reason)), new Set(["timer"]));
  } finally {
    Date.now = now;
  }
}

describe("a call that yields", () => {
  test("finds a rendezvous writable while a select waits there", async () => {
    const queue = new AsyncQueue({ capacity: 0 });
    const other = new AsyncQueue();
    await untilYielding(() => other.whenWritable());
    const before = queue.whenWritable();
    const selected = select([other, queue]);
    const after = queue.whenWritable();
    assertEquals([await before, await after, queue.tryEnqueue(1)], [
      true,
      true,
      true,
    ]);
    assertEquals(await selected, { index: 1, value: 1 });
  });
});

describe("a timer ends a busy loop", () => {
  const loop = (step) => (options) => [(async () => {
    for (;;) await step(options);
  })()];

  test("on a RateGate", () => {
    const gate = new RateGate({ limit: 1_000_000, interval: 1 });
    return assertTimerEnds(loop((options) => gate.pass(options)));
  });

  test("on a SharedPool", () => {
    const pool = new SharedPool({ capacity: 1, blockBytes: 1 });
    return assertTimerEnds(
      loop(async (options) => pool.release(await pool.acquire(options))),
    );
  });

  test("on a rendezvous", () => {
    const queue = new AsyncQueue({ capacity: 0 });
    return assertTimerEnds((options) => [
      ...loop(() => queue.enqueue(1, options))(),
      ...loop(() => queue.dequeue(options))(),
    ]);
  });

  test("while the clock stands still", () =>
    onClock(() => {
      const queue = new AsyncQueue();
      return assertTimerEnds(loop((options) => queue.whenWritable(options)));
    }));
});
