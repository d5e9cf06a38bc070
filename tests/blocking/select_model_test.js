// Random programs of selects over three queues, among other calls, aborts and closes.
// The model is a ledger: whatever the order in which calls are served, each has one
// effect or none, and none waits while it could go on.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import * as library from "../../mod.ts";
import { withBug } from "../explorer/planted_bugs.js";
import { test } from "../support/deadline.js";

/** A wake-up through shared memory may take any time, and a local one takes none. */
const LOCAL_TURNS = 20;
const HAS_THREADS = "Worker" in globalThis;

class Ledger {
  /** The calls that have yet to settle. */
  waiting = new Set();

  constructor(queues) {
    this.queues = queues;
    this.added = queues.map(() => []);
    this.taken = queues.map(() => []);
  }

  note({ at, item }, value) {
    if (value === undefined) return assert(this.queues[at].isClosed);
    if (item === undefined) this.taken[at].push(value);
    else this.added[at].push(item);
  }

  isReady({ at, item }, call) {
    const queue = this.queues[at];
    const isPut = item !== undefined;
    if (isPut && queue.isClosed) return false;
    if (queue.capacity > 0) return isPut ? !queue.isFull : !queue.isEmpty;
    const isPartner = (it) => it.at === at && (it.item !== undefined) !== isPut;
    return !queue.isClosed &&
      [...this.waiting].some((other) =>
        other !== call && other.cases.some(isPartner)
      );
  }

  isOver({ at, item }) {
    return this.queues[at][item === undefined ? "isCompleted" : "isClosed"];
  }

  couldGoOn(call) {
    const ends = call.cases.map((it) => this.isOver(it));
    return call.stop.signal.aborted || !ends.includes(false) ||
      call.includeCompleted && ends.includes(true) ||
      call.cases.some((it) => this.isReady(it, call));
  }

  isBalanced() {
    const sorted = (items) => `${items.toSorted()}`;
    return this.queues.every((queue, at) =>
      sorted([...this.taken[at], ...queue.toArray()]) === sorted(this.added[at])
    );
  }

  async settle() {
    const isShared = this.queues.some(({ handle }) => handle);
    for (let turns = 0;; turns++) {
      await new Promise((resolve) => setImmediate(resolve));
      const isStuck = [...this.waiting].some((call) => this.couldGoOn(call));
      if (!isStuck && this.isBalanced()) return;
      assert(
        isShared || turns < LOCAL_TURNS,
        isStuck ? "A call waits" : "An item is lost",
      );
    }
  }
}

function start({ select, selectSync }, ledger, step, id) {
  const { queues } = ledger;
  const { way, fair } = step;
  const isPlain = way === "plain" || way === "try";
  const cases = step.cases.slice(0, isPlain ? 1 : 3).map((
    { at, isPut },
    i,
  ) => ({
    at,
    item: isPut ? 10 * id + i : undefined,
  }));
  const includeCompleted = step.includeCompleted && !isPlain;
  const call = { cases, includeCompleted, stop: new AbortController() };
  const { signal } = call.stop;
  const given = cases.map(({ at, item }) =>
    item === undefined ? queues[at] : { enqueue: item, to: queues[at] }
  );
  const firstReady = cases.findIndex((it) =>
    ledger.isReady(it) || includeCompleted && ledger.isOver(it)
  );
  const [{ at, item }] = cases;
  const queue = queues[at];
  if (way === "try") {
    const value = item === undefined
      ? queue.tryDequeue()
      : queue.tryEnqueue(item) || undefined;
    assertEquals(value !== undefined, firstReady === 0);
    if (value !== undefined) ledger.note(cases[0], value);
    return undefined;
  }
  const canBlock = way === "sync" && HAS_THREADS &&
    cases.every(({ at }) => queues[at].handle);
  const outcome = new Promise((resolve) => {
    if (canBlock) {
      resolve(selectSync(given, { fair, includeCompleted, timeout: 0 }));
    } else if (!isPlain) {
      resolve(select(given, { fair, includeCompleted, signal }));
    } else {
      const done = item === undefined
        ? queue.dequeue({ signal })
        : queue.enqueue(item, { signal }).then(() => true);
      resolve(done.then((value) => ({ index: 0, value })));
    }
  });
  ledger.waiting.add(call);
  call.checked = outcome.then(({ index, value }) => {
    ledger.waiting.delete(call);
    ledger.note(cases[index], value);
    return fair || firstReady < 0 || index === firstReady;
  }, () => {
    ledger.waiting.delete(call);
    return firstReady < 0;
  });
  return call;
}

async function run(library, kinds, steps) {
  const queues = kinds.map(([Queue, capacity]) =>
    new library[Queue]({ capacity })
  );
  const ledger = new Ledger(queues);
  const calls = [];
  try {
    for (const [id, step] of steps.entries()) {
      const { way, pick } = step;
      if (way === "abort") [...ledger.waiting][pick]?.stop.abort();
      else if (way === "close") queues[pick]?.close();
      else calls.push(start(library, ledger, step, id));
      await ledger.settle();
    }
  } finally {
    for (const queue of queues) queue.close();
  }
  await ledger.settle();
  assertEquals(ledger.waiting.size, 0);
  const checks = await Promise.all(calls.map((call) => call?.checked));
  assert(
    !checks.includes(false),
    "A call passed over its first case that was ready",
  );
}

const STEPS = fc.array(
  fc.record({
    way: fc.constantFrom(
      "select",
      "select",
      "select",
      "sync",
      "plain",
      "try",
      "abort",
      "close",
    ),
    cases: fc.array(fc.record({ at: fc.nat(2), isPut: fc.boolean() }), {
      minLength: 1,
      maxLength: 3,
    }),
    fair: fc.boolean(),
    includeCompleted: fc.nat(4).map((n) => n === 0),
    pick: fc.nat(7),
  }),
  { maxLength: 40, size: "max" },
);

const LOCAL = [["AsyncQueue", 0], ["AsyncQueue", 0], ["AsyncQueue", 1], [
  "AsyncQueue",
  2,
]];
const SHARED = [["BlockingQueue", 1], ["BlockingQueue", 2]];

function check(library, kinds) {
  const three = fc.array(fc.constantFrom(...kinds), {
    minLength: 3,
    maxLength: 3,
  });
  return fc.assert(
    fc.asyncProperty(
      three,
      STEPS,
      (kinds, steps) => run(library, kinds, steps),
    ),
    { seed: 29, numRuns: 400, endOnFailure: true, includeErrorInReport: true },
  );
}

describe("random programs of selects", () => {
  const mixes = {
    AsyncQueues: LOCAL,
    BlockingQueues: SHARED,
    both: [...LOCAL, ...SHARED],
  };
  for (const [name, kinds] of Object.entries(mixes)) {
    test(
      `on ${name} lose no item, and leave no call waiting that could go on`,
      () => check(library, kinds),
      60_000,
    );
  }

  test("catch a select on both sides of a queue that holds up the others", () => {
    const right =
      "while (place && place.waiter === select) place = place.next;";
    return withBug(
      [, , "blocking/_rendezvous.ts", right, ""],
      async (url) => {
        const broken = await import(url);
        await assertRejects(
          () => check(broken, LOCAL),
          Error,
          "Property failed",
        );
      },
    );
  });
});
