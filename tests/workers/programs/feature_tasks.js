// Tasks for the tests in which the pool's features meet. `data.words` is shared
// with the test: tasks count their starts in word 0 and their ends in word 2, and
// wait until word 1 is set.

import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../../mod.ts";

const name = Math.random();
let setting = 0;

const mark = ({ data }, at) => Atomics.add(data.words, at, 1);

async function released(context) {
  mark(context, 0);
  while (Atomics.load(context.data.words, 1) === 0) await delay(2);
}

function moved(channel) {
  return WorkerPool.transfer(channel, [channel]);
}

/** The ways to use the promise of a callback without awaiting it. */
const HANDLERS = {
  catch: (promise) => promise.catch(() => {}),
  then: (promise) => promise.then(() => {}, () => {}),
  chain: (promise) => promise.then(() => {}).catch(() => {}),
  finally: (promise) => promise.finally(() => {}).catch(() => {}),
};

export const tasks = {
  echo: (value) => value,
  name: () => name,
  seat: (_, { worker }) => worker,
  set: (value) => setting = value,
  get: () => setting,
  later: (ms) => delay(ms, ms),
  print: (line) => console.log(line),
  exit: () => process.exit(1),
  retire: (_, { retire }) => retire(),
  fail() {
    throw new RangeError("too far");
  },
  /** What it does depends on its input. */
  act: (action, context) =>
    typeof action === "string" ? tasks[action](undefined, context) : action,
  start(action, context) {
    mark(context, 0);
    return delay(2).then(() => tasks.act(action, context));
  },
  wait: (_, context) => released(context).then(() => name),
  hold(_, context) {
    mark(context, 0);
    Atomics.wait(context.data.words, 1, 0);
  },
  /** It pays no heed to a cancel, and never ends. */
  sleep(_, context) {
    mark(context, 0);
    return delay(1e8);
  },
  listen: (_, context) =>
    new Promise((resolve) => {
      context.signal.onabort = () => resolve(mark(context, 2));
      mark(context, 0);
    }),

  *numbers(count, context) {
    try {
      for (let n = 0; n < count; n++) yield n;
    } finally {
      mark(context, 2);
    }
  },
  *failing() {
    yield 1;
    tasks.fail();
  },

  call: (input, { call }) => call("f", input),
  callSync: (input, { callSync }) => callSync("f", input),
  report(count, { call }) {
    for (let i = 0; i < count; i++) call("f", i);
    return "done";
  },
  reportAndHold(_, context) {
    context.call("f");
    tasks.hold(_, context);
  },
  async handleAndGoOn(handler, { call }) {
    HANDLERS[handler](call("f"));
    await delay(400);
  },
  async awaitHandled(handler, { call }) {
    await HANDLERS[handler](call("f"));
  },
  waitByThen: (_, { call }) =>
    new Promise((resolve) => call("f").then((value) => resolve(value))),

  /** Gives a port on which it echoes, and counts that port's end. */
  port(_, context) {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = ({ data }) => port1.postMessage(data);
    port1.addEventListener("close", () => mark(context, 2));
    return moved(port2);
  },
  listenOn(port) {
    port.onmessage = ({ data }) => port.postMessage(data);
  },
  postOn: (port) => port.postMessage("once"),
  async latePort(_, context) {
    await released(context);
    return tasks.port(_, context);
  },
  *ports(count, context) {
    for (let i = 0; i < count; i++) {
      mark(context, 0);
      yield tasks.port(i, context);
    }
  },
  readable(count) {
    return moved(ReadableStream.from(Array(count).keys()));
  },
  /** Streams that never end by themselves. */
  endless() {
    const streams = {
      readable: new ReadableStream({ start: (c) => c.enqueue("first") }),
      writable: new WritableStream({ write: () => new Promise(() => {}) }),
      pair: new TransformStream(),
    };
    return WorkerPool.transfer(streams, Object.values(streams));
  },
};
