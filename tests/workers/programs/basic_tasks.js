// The tasks of the pool's tests. `data.words` is shared with the test.

import { createWriteStream } from "node:fs";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../../mod.ts";

const name = Math.random();
let setting = "old";
let stream;

const mark = (
  words,
  at,
) => (Atomics.add(words, at, 1), Atomics.notify(words, at));

const tasks = {
  echo: (value) => value,
  later: (ms) => delay(ms, ms),
  name: () => name,
  data: (_, { data }) => data.extra,
  set: (value) => (setting = value, name),
  get: () => setting,
  count: (at, { data }) => void mark(data.words, at),
  /** Marks word 0, and blocks until word 1 is set. */
  hold(_, { data: { words } }) {
    mark(words, 0);
    Atomics.wait(words, 1, 0);
    return "held";
  },
  never: (_, { data }) => (mark(data.words, 0), new Promise(() => {})),
  /** It ends once `count` of its kind run at once. */
  async meet(count, { data: { words } }) {
    for (mark(words, 0); Atomics.load(words, 0) < count;) await delay(1);
  },
  spin(_, { data, throwIfAborted }) {
    mark(data.words, 0);
    try {
      for (;;) throwIfAborted();
    } finally {
      mark(data.words, 2);
    }
  },
  listen: (_, { data, signal }) =>
    new Promise((resolve) => {
      signal.onabort = () => resolve(void mark(data.words, 2));
      mark(data.words, 0);
    }),
  fail(value) {
    if (value !== undefined) throw value;
    const error = new RangeError("too far", { cause: new Error("root") });
    throw Object.assign(error, { code: "E_FAR", retry() {} });
  },
  failOn: (n) => n === 3 ? tasks.fail() : n,
  unsendable: () => ({ callback() {} }),
  seat: (_, { worker }) => [worker, name],
  retire: (_, { retire }) => (retire(), name),
  print: (line) => console.log(line),
  exit: (code) => process.exit(code),
  exitSilently: () => (globalThis.Deno ?? process).exit(3),
  crash: () => (tasks.crashLater(), new Promise(() => {})),
  crashLater: () => void setTimeout(tasks.fail, 20),
  rejectLater: () => void delay(20).then(() => tasks.fail()),
  write({ path, row }) {
    stream ??= createWriteStream(path);
    stream.write(`${row}\n`);
  },
  leaveTimer: () => void setInterval(() => {}, 100),
  async fillHeap(ms) {
    if (ms) await delay(ms);
    for (const all = [];;) all.push(Array(100_000).fill(all.length + 0.5));
  },
};

await WorkerPool.serve(tasks);
if (stream) {
  await delay(20);
  await new Promise((resolve) => stream.end("end\n", resolve));
}
