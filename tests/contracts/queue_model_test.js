import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import {
  codecs,
  LimitedQueue,
  ObjectPool,
  RateGate,
  SharedLimitedQueue,
  SharedPool,
} from "../../mod.ts";
import { test } from "../support/deadline.js";
import { QUEUES, STACK } from "../support/subjects.js";
import { range } from "../support/threads.js";

const SETTINGS = { seed: 20261221, numRuns: 150 };
const item = fc.integer();
const count = fc.nat(12);
const items = fc.array(item, { maxLength: 12 });

/**
 * Runs random calls on a structure and on a model. A rule is the arbitrary of a
 * call's argument, the model's answer, and the call if that is not its name.
 */
function holdsToModel(create, rules, show) {
  const calls = Object.entries(rules).map(([name, [argument]]) =>
    fc.tuple(fc.constant(name), argument ?? fc.constant())
  );
  const script = fc.array(fc.oneof(...calls), { maxLength: 80, size: "max" });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 20 }), script, (capacity, script) => {
      const real = create(capacity);
      const model = { capacity, list: [], evicted: 0, now: 0 };
      for (const [name, argument] of script) {
        const [, expected, actual = () => real[name](argument)] = rules[name];
        assertEquals(
          actual(real, argument, model),
          expected(model, argument),
          name,
        );
        assertEquals(...show(real, model));
      }
    }),
    SETTINGS,
  );
}

function showSize({ size, isEmpty, isFull }, { list, capacity }) {
  return [[size, isEmpty, isFull], [
    list.length,
    list.length === 0,
    list.length === capacity,
  ]];
}

/** The model's list has the next item first. */
function queueRules(isStack) {
  const add = ({ list, capacity }, n) =>
    list.length < capacity && (isStack ? list.unshift(n) : list.push(n)) > 0;
  const drain = ({ list }, max) => list.splice(0, max);
  const into = (Type) => [count, drain, (queue, max) => {
    const target = new Type(max);
    return [...target.slice(0, queue.tryDequeueInto(target))];
  }];
  return {
    tryEnqueue: [item, add],
    tryEnqueueMany: [
      fc.oneof(items, fc.int32Array({ maxLength: 30 })),
      (model, ns) => ns.filter((n) => add(model, n)).length,
    ],
    tryDequeue: [null, ({ list }) => list.shift()],
    tryPeek: [null, ({ list }) => list[0]],
    intoArray: into(Array),
    intoTypedArray: into(Int32Array),
    drain: [count, drain],
    clear: [null, ({ list }) => void list.splice(0)],
    tryDequeueLatest: [null, ({ list }) => list.splice(0).at(isStack ? 0 : -1)],
    toArray: [null, ({ list }) => [...list]],
  };
}

function evict(model) {
  const evicted = model.list.splice(0, model.list.length - model.capacity);
  model.evicted += evicted.length;
  return evicted;
}

const EVICTING = {
  enqueue: [item, (model, n) => (model.list.push(n), evict(model)[0])],
  evictedCount: [null, ({ evicted }) => evicted, (queue) => queue.evictedCount],
};

describe("a structure agrees with its model", () => {
  // Wide cells make a small ring and small pages, so a short script laps them.
  const wide = codecs.json(20_000);
  for (const { name, kind, Class, create } of QUEUES) {
    test(name, () => {
      const rules = {
        ...queueRules(kind === "stack"),
        ...(Class === SharedLimitedQueue ? EVICTING : {}),
      };
      holdsToModel(create, rules, showSize);
      holdsToModel((capacity) => create(capacity, wide), rules, showSize);
    });
  }

  test("MpmcStack", () => {
    const { tryEnqueue: tryPush, tryDequeue: tryPop, tryPeek, drain, clear } =
      queueRules(true);
    holdsToModel(
      STACK.create,
      { tryPush, tryPop, tryPeek, drain, clear },
      showSize,
    );
  });

  test("LimitedQueue", () => {
    const { tryDequeue, tryPeek, drain, clear, toArray } = queueRules(false);
    holdsToModel((capacity) => new LimitedQueue({ capacity }), {
      ...EVICTING,
      tryDequeue,
      tryPeek,
      drain,
      clear,
      toArray,
      enqueueMany: [
        items,
        (model, ns) => (model.list.push(...ns), evict(model)),
      ],
      tryPopNewest: [null, ({ list }) => list.pop()],
      at: [fc.integer({ min: -22, max: 22 }), ({ list }, i) => list.at(i)],
      includes: [count, ({ list }, n) => list.includes(n)],
      resize: [
        count,
        (model, n) => void (model.capacity = n + 1, evict(model)),
        (queue, n) => void (queue.capacity = n + 1),
      ],
    }, showSize);
  });

  const refusable = (release) => {
    try {
      return release();
    } catch (error) {
      return error.message.includes("already") ? "refused" : error;
    }
  };
  const showIdle = (pool, { list }) => [pool.size, list.length];

  test("ObjectPool", () => {
    const objects = range(24).map((id) => ({ id }));
    const release = [
      fc.constantFrom(...objects),
      ({ list, capacity }, object) =>
        list.includes(object)
          ? "refused"
          : list.length < capacity && list.push(object) > 0,
      (pool, object) => refusable(() => pool.release(object)),
    ];
    holdsToModel(
      (capacity) => new ObjectPool({ capacity, create: () => ({ id: "new" }) }),
      {
        ...Object.fromEntries(range(5).map((i) => [`release ${i}`, release])),
        acquire: [null, ({ list }) => list.pop() ?? { id: "new" }],
        tryAcquire: [null, ({ list }) => list.pop()],
      },
      showIdle,
    );
  });

  test("SharedPool", () => {
    const free = (model) => model.free ??= range(model.capacity).reverse();
    holdsToModel((capacity) => new SharedPool({ capacity, blockBytes: 1 }), {
      tryAcquire: [null, (model) => free(model).pop()],
      release: [
        count,
        (model, n) =>
          free(model).includes(n % model.capacity)
            ? "refused"
            : void free(model).push(n % model.capacity),
        (pool, n) => refusable(() => pool.release(n % pool.capacity)),
      ],
    }, (pool, model) => [pool.size, free(model).length]);
  });

  test("RateGate", () => {
    const { now } = Date;
    const isLimited = ({ list, now, capacity }) =>
      list.filter((then) => now - then <= 30).length >= capacity;
    try {
      holdsToModel(
        (limit) => (Date.now = () => 0, new RateGate({ limit, interval: 30 })),
        {
          tryPass: [
            null,
            (model) => !isLimited(model) && model.list.push(model.now) > 0,
          ],
          tick: [
            count,
            (model, ms) => void (model.now += ms),
            (_, ms, { now }) => void (Date.now = () => now + ms),
          ],
        },
        (gate, model) => [gate.isLimited, isLimited(model)],
      );
    } finally {
      Date.now = now;
    }
  });
});
