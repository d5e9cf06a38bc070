// Tasks that stream and call back. `data.words` is shared with the test.

import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../../mod.ts";

const name = Math.random();
let state = 0;
let lateCall;

const mark = ({ data }, at) => Atomics.add(data.words, at, 1);

const tasks = {
  name: () => name,
  echo: (value) => value,
  add: (n) => state += n,
  retire: (_, { retire }) => retire(),
  exit: () => process.exit(1),
  fail() {
    throw new RangeError("too far");
  },
  /** Marks word 0, and blocks until word 1 is set. */
  hold(_, context) {
    mark(context, 0);
    Atomics.wait(context.data.words, 1, 0);
  },
  async wait(_, context) {
    mark(context, 0);
    while (Atomics.load(context.data.words, 1) === 0) await delay(2);
    return mark(context, 3);
  },
  /** It pays no heed to a cancel, and counts in word 3 for as long as it lives. */
  scribble: (_, context) =>
    new Promise(() => setInterval(() => mark(context, 3), 1)),

  *each(items) {
    yield* items;
  },
  /** Counts its items in word 0, and its end in word 2. */
  *count(_, context) {
    try {
      for (;;) yield mark(context, 0);
    } finally {
      mark(context, 2);
    }
  },
  async *slowCount(_, context) {
    for (const n of tasks.count(_, context)) yield await delay(1, n);
  },
  *endBy(task, context) {
    try {
      yield* [1, 2];
      yield task ? tasks[task]() : { f() {} };
    } finally {
      mark(context, 2);
    }
  },
  *images(count) {
    for (let i = 0; i < count; i++) {
      const image = new Uint8Array(200_000).fill(i);
      yield i % 2 ? image : WorkerPool.transfer(image, [image.buffer]);
    }
  },
  *asking(count, { callSync }) {
    for (let i = 0; i < count; i++) yield callSync("f", i);
  },

  call: ([name, input], { call }) => call(name, input),
  callSync: ([name, input], { callSync }) => callSync(name, input),
  callBadly: (_, { call }) => call("f", { g() {} }),
  report(count, { call }) {
    for (let i = 0; i < count; i++) call("f", i);
    lateCall = call;
    return "done";
  },
  callLate: () => lateCall("f"),
  /** Marks word 2 when a cancel has made its call throw. */
  async callUntilCancelled(way, context) {
    context.call("f");
    try {
      await context[way]("f");
    } catch (error) {
      context.call("f");
      if (error === context.signal.reason) mark(context, 2);
    }
  },
};

await WorkerPool.serve(tasks, { concurrency: globalThis.concurrency });
