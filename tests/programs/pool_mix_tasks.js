import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../mod.ts";

let number;

let running = 0;

function enter({ id }, { data }) {
  number ??= Atomics.add(data.count, 0, 1) + 1;
  Atomics.add(data.runs, id, 1);
  if (Atomics.load(data.reservedBy, number) !== 0) {
    Atomics.store(data.sawReserved, id, Atomics.load(data.reservedBy, number));
  }
}

/** Writes to the input's word, as a task does to a block that it was given. */
const touch = ({ id }, { data }) => Atomics.add(data.touches, id, 1);

async function misbehave(input, context) {
  const { kind } = input;
  touch(input, context);
  if (kind === "exit") process.exit(1);
  if (kind === "retire") context.retire();
  if (kind === "wait") await delay(3);
  if (kind === "hang") { for (;;) await delay(5), touch(input, context); }
  if (kind === "throw") throw new RangeError(`${input.id}`);
  touch(input, context);
}

await WorkerPool.serve({
  async work(input, context) {
    enter(input, context);
    const { id, kind, load } = input;
    running++;
    try {
      if (kind === "call") {
        context.call("progress", id);
        const way = id % 2 ? context.call : context.callSync;
        if (await way("double", id) !== 2 * id) throw new Error("wrong reply");
      }
      await misbehave(input, context);
    } finally {
      running--;
    }
    const result = { id, load };
    const isMoved = load instanceof Int32Array && load.length % 2 === 1;
    return isMoved ? WorkerPool.transfer(result, [load.buffer]) : result;
  },
  async *items(input, context) {
    enter(input, context);
    running++;
    try {
      for (let i = 0; i < 20; i++) {
        if (i === 10) await misbehave(input, context);
        yield { id: input.id, i, load: i % 7 ? undefined : input.load };
      }
    } finally {
      running--;
    }
  },
  /** Gives the worker's number, and how many other tasks it runs. */
  mark(reservation, { data }) {
    number ??= Atomics.add(data.count, 0, 1) + 1;
    Atomics.store(data.reservedBy, number, reservation);
    return [number, running];
  },
}, { concurrency: 2 });
