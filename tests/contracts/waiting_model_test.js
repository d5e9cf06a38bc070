// Random programs of awaited and unawaited calls, against a model in which every
// call acts at once. A clock that jumps at random makes the library yield.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import * as library from "../../mod.ts";
import { withBug } from "../explorer/planted_bugs.js";
import { faking, onClock } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { turn } from "../support/threads.js";

const CLOSED = "QueueClosedError";
const TICK_MS = 5;

class Model {
  items = [];
  takers = [];
  putters = [];
  isClosed = false;
  /** The calls that have ended, in the order in which they did. */
  ended = [];

  constructor(capacity) {
    this.capacity = capacity;
  }

  start(call) {
    const isPut = ["enqueue", "selectEnqueue", "whenWritable"].includes(
      call.name,
    );
    (call.line = isPut ? this.putters : this.takers).push(call);
    this.serve();
  }

  end(call, outcome) {
    if (!call.line.includes(call)) return;
    call.line.splice(call.line.indexOf(call), 1);
    this.ended.push(Object.assign(call, { outcome }));
  }

  take() {
    const [putter] = this.putters;
    if (this.capacity > 0 || !putter || this.isClosed) {
      return this.items.shift();
    }
    this.end(putter, "added");
    return putter.item;
  }

  attempt({ name, item }) {
    const { items, isClosed } = this;
    const hasRoom = items.length < this.capacity || undefined;
    if (name === "whenWritable") return !isClosed && hasRoom;
    if (name === "whenReadable") {
      return items.length > 0 || (isClosed ? false : undefined);
    }
    if (name === "enqueue" || name === "selectEnqueue") {
      return isClosed ? CLOSED : hasRoom && (items.push(item), "added");
    }
    const first = this.take();
    if (first === undefined) {
      return isClosed ? (name === "next" ? "done" : CLOSED) : undefined;
    }
    if (name !== "dequeueMany") return first;
    return [first, this.take()].filter((each) => each !== undefined);
  }

  serve() {
    for (const [call] of [this.takers, this.putters]) {
      const outcome = call && this.attempt(call);
      if (outcome !== undefined) return this.end(call, outcome), this.serve();
    }
  }

  tryEnqueue(item) {
    const hasRoom = this.items.length < this.capacity || this.takers.length > 0;
    return !this.isClosed && hasRoom && this.items.push(item) > 0;
  }
}

function start({ select }, queue, { name, item, stop: { signal } }) {
  const value = ({ done, value }) => done ? "done" : value;
  const [promise, outcomeOf = (result) => result] = {
    enqueue: () => [queue.enqueue(item, { signal }), () => "added"],
    dequeueMany: () => [queue.dequeueMany(2, { signal })],
    next: () => [queue.consume({ signal }).next(), value],
    selectEnqueue:
      () => [select([{ enqueue: item, to: queue }], { signal }), () => "added"],
    select: () => [select([queue], { signal }), value],
  }[name]?.() ?? [queue[name]({ signal })];
  return promise.then(outcomeOf, (error) => error.name ?? error);
}

async function run(library, Queue, capacity, steps, tick) {
  const queue = new library[Queue]({ capacity, codec: library.codecs.int32 });
  const model = new Model(capacity);
  const [calls, settled] = [[], []];
  const allEnded = () => Promise.all(model.ended.map((call) => call.promise));
  for (const [item, { name, pick, isAwaited, jumps }] of steps.entries()) {
    if (jumps) tick(TICK_MS);
    const waiting = [...model.takers, ...model.putters];
    if (name === "abort" && calls.length > 0) {
      const call = calls.at(-1 - pick % calls.length);
      call.stop.abort("aborted");
      model.end(call, "aborted");
    } else if (name === "close" && pick === 0) {
      queue.close();
      model.isClosed = true;
    } else if (name === "tryEnqueue") {
      assertEquals(queue.tryEnqueue(item), model.tryEnqueue(item));
    } else if (name === "tryDequeue") {
      assertEquals(queue.tryDequeue(), model.take());
    } else if (WAITS.includes(name) && (capacity > 0 || !/^when/.test(name))) {
      const call = { name, item, stop: new AbortController() };
      call.promise = start(library, queue, call).then((outcome) => {
        settled.push({ ...call, outcome });
      });
      calls.push(call);
      model.start(call);
    }
    model.serve();
    // Shared memory wakes its waiters through the event loop.
    const awaitsWake = Queue === "BlockingQueue" &&
      waiting.some((call) => "outcome" in call);
    if (awaitsWake) await allEnded();
    assertEquals(queue.toArray(), model.items, "A call did not act at once");
    if (isAwaited) await allEnded();
  }
  queue.close();
  model.isClosed = true;
  model.serve();
  await allEnded();
  for (const side of [model.takers, model.putters]) {
    const [actual, expected] = [settled, model.ended].map((list) =>
      list.filter(({ line }) => line === side).map((
        { item, outcome },
      ) => [item, outcome])
    );
    assertEquals(actual, expected);
  }
}

const WAITS = [
  "enqueue",
  "enqueue",
  "enqueue",
  "dequeue",
  "dequeueMany",
  "next",
  "select",
  "selectEnqueue",
  "whenReadable",
  "whenWritable",
];

const STEPS = fc.array(
  fc.record({
    name: fc.constantFrom(
      ...WAITS,
      "tryEnqueue",
      "tryDequeue",
      "abort",
      "close",
    ),
    pick: fc.nat(5),
    isAwaited: fc.nat(3).map((n) => n === 0),
    jumps: fc.boolean(),
  }),
  { maxLength: 60, size: "max" },
);

function check(Queue, property, limits = {}) {
  const capacities = Queue === "AsyncQueue" ? [0, 1, 2, Infinity] : [1, 2, 64];
  return fc.assert(
    fc.asyncProperty(fc.constantFrom(...capacities), STEPS, property),
    {
      seed: 15,
      numRuns: 400,
      endOnFailure: true,
      includeErrorInReport: true,
      ...limits,
    },
  );
}

function checkOnJumpingClock(library, Queue, limits) {
  return onClock((tick) =>
    check(
      Queue,
      (capacity, steps) => run(library, Queue, capacity, steps, tick),
      limits,
    )
  );
}

for (const Queue of ["AsyncQueue", "BlockingQueue"]) {
  describe(`random programs on ${Queue}`, () => {
    test("act at once, settle in order, and let the event loop turn", async () => {
      let turns = 0;
      let immediate = setImmediate(function count() {
        turns++;
        immediate = setImmediate(count);
      });
      try {
        await checkOnJumpingClock(library, Queue);
      } finally {
        clearImmediate(immediate);
      }
      // A program has about four awaits that follow a jump of two slices.
      assert(turns > 400, `${turns} turns`);
    });

    test("do the same under fake timers, and leave no timer", async () => {
      await turn();
      await faking((clock) =>
        check(Queue, async (capacity, steps) => {
          await run(library, Queue, capacity, steps, (ms) => clock.tick(ms));
          assertEquals(clock.countTimers(), 0);
        })
      );
    });

    test("catch an enqueue that is parked while the thread yields", () => {
      const right = "const item = core.pack(value);";
      const isYielding = "answer() !== answer()";
      const park = "return answer().then(() => this.enqueue(value, options))";
      const wrong = `if (${isYielding}) ${park}; ${right}`;
      return withBug(
        [, , "blocking/_channel.ts", right, wrong],
        async (url) => {
          const parking = await import(url);
          await assertRejects(
            // The bug may also show as a call that never settles.
            () => checkOnJumpingClock(parking, Queue, { timeout: 2000 }),
            Error,
            "Property failed",
          );
        },
      );
    });
  });
}
