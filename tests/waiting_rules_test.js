// The four rules that hold for every structure that waits.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  RateGate,
  select,
  SharedPool,
} from "../mod.ts";
import { faking, isSettledSoon, onClock } from "./support/clock.js";
import { test } from "./support/deadline.js";
import { outputOf, script } from "./support/project.js";
import { isPending, range, turn } from "./support/threads.js";

const QUEUES = {
  AsyncQueue: (capacity) => new AsyncQueue({ capacity }),
  BlockingQueue: (capacity) =>
    new BlockingQueue({ capacity, codec: codecs.int32 }),
};

async function reportOf(program, ...args) {
  return JSON.parse(
    await outputOf(...script(`tests/programs/${program}.js`, ...args)),
  );
}

/** Repeats `call` on a fast clock until one yields. Gives that one, pending. */
function untilYielding(call) {
  return onClock(async (tick) => {
    for (const _ of range(200)) {
      tick(5);
      const pending = call();
      if (!await isSettledSoon(pending)) return { pending };
    }
    throw new Error("No call yielded");
  });
}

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

describe("a synchronous call queues behind those that wait", () => {
  const limit = { timeout: 10_000 };
  for (
    const [name, take] of Object.entries({
      dequeueSync: (queue) => queue.dequeueSync(limit),
      dequeueManySync: (queue) => queue.dequeueManySync(9, limit)[0],
      "a lingering dequeueManySync": (queue) =>
        queue.dequeueManySync(9, { linger: 1 })[0],
      consumeSync: (queue) => queue.consumeSync(limit).next().value,
      tryDequeue: (queue) => queue.tryDequeue(),
      tryDequeueLatest: (queue) => queue.tryDequeueLatest(),
      drain: (queue) => queue.drain()[0],
    })
  ) {
    test(name, async () => {
      const queue = QUEUES.BlockingQueue(4);
      const first = queue.dequeue();
      BlockingQueue.attach(queue.handle, codecs.int32).tryEnqueueMany([1, 2]);
      assertEquals([take(queue), await first], [2, 1]);
    });
  }

  test("dequeueSync, when the items come while it blocks", async () => {
    const queue = QUEUES.BlockingQueue(4);
    const other = BlockingQueue.attach(queue.handle, codecs.int32);
    const first = queue.dequeue();
    const { wait } = Atomics;
    Atomics.wait = (
      ...args
    ) => (args[3] > 0 && other.tryEnqueueMany([1, 2]), wait(...args));
    try {
      assertEquals(queue.dequeueSync(limit), 2);
    } finally {
      Atomics.wait = wait;
    }
    assertEquals(await first, 1);
  });

  test("dequeueSync, which cuts a linger short", async () => {
    const queue = QUEUES.BlockingQueue(4);
    const batch = queue.dequeueMany(3, { linger: 60_000 });
    queue.tryEnqueue(1);
    assertThrows(() => queue.dequeueSync({ timeout: 1 }), DOMException);
    assertEquals(await batch, [1]);
  });

  test("tryAcquire and acquireSync", async () => {
    const pool = new SharedPool({ capacity: 1, blockBytes: 1 });
    pool.tryAcquire();
    const waits = [pool.acquire(), pool.acquire()];
    pool.release(0);
    assertEquals(pool.tryAcquire(), undefined);
    pool.release(0);
    assertThrows(() => pool.acquireSync({ timeout: 1 }), DOMException);
    assertEquals(await Promise.all(waits), [0, 0]);
  });

  test("tryPass and passSync", () =>
    onClock(async (tick) => {
      const gate = new RateGate({ limit: 1, interval: 20 });
      gate.tryPass();
      const passes = [gate.pass(), gate.pass()];
      tick(25);
      assertEquals(gate.tryPass(), false);
      tick(25);
      assertThrows(() => gate.passSync({ timeout: 1 }), DOMException);
      assertEquals(await isPending(Promise.all(passes)), false);
    }));
});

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

describe("a process", () => {
  for (
    const missing of [
      ["setImmediate", "MessageChannel"],
      ["setImmediate!", "MessageChannel!"],
      [
        "performance",
        "queueMicrotask",
        "AbortSignal",
        "setImmediate",
        "MessageChannel",
        "setTimeout",
      ],
    ]
  ) {
    test(`loses nothing without ${missing.join(", ")}`, async () => {
      assertEquals(await reportOf("bare", ...missing), [7 * 300, 7 * 300]);
    });
  }

  test("ends a long loop under the fake timers of node:test", async () => {
    assertEquals(await reportOf("turns", "mock"), 400_000);
  });

  test("fires a timer amid a loop that began before its first turn", async () => {
    const slices = await reportOf("turns");
    assert(slices < 20, `${slices} slices`);
  });

  test("gets a QueueClosedError though Error.prototype is frozen", async () => {
    assertEquals(await reportOf("frozen_errors"), "QueueClosedError");
  });

  test("keeps no writable stream for a signal, unless it is locked", async () => {
    const { alive, ...ends } = await reportOf("waiting_memory", "streams");
    assert(alive < 100, `${alive} of 2,000 are alive`);
    assertEquals(ends, { lockedPipe: "stop", cause: "stop" });
  });

  test("is kept alive by no wait that is not persistent", async () => {
    assertEquals(await reportOf("not_persistent"), 42);
  });

  test(
    "keeps its memory flat over a million selects beside an idle queue",
    async () => {
      const leaks = await reportOf("waiting_memory", "select");
      assert(leaks.every((bytes) => bytes < 1_000_000), `${leaks} bytes`);
    },
    90_000,
  );

  test("gets its memory back when all but one of 5 million items have left", async () => {
    const kept = await reportOf("waiting_memory", "burst");
    assert(kept.every((bytes) => bytes < 3_000_000), `${kept} bytes`);
  });
});
