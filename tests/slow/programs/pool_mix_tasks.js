import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../../mod.ts";

let number;
/** Without broadcasts, which may run beside a reservation. */
let running = 0;

function enter({ id, plan }, { data }) {
  number ??= Atomics.add(data.count, 0, 1) + 1;
  Atomics.add(data.runs, id, 1);
  if (plan.method === "broadcast") return () => {};
  Atomics.store(data.sawReserved, id, Atomics.load(data.reservedBy, number));
  running++;
  return () => running--;
}

/** Writes to the input's word, as a task does to a block that it was given. */
const touch = ({ id }, { data }) => Atomics.add(data.touches, id, 1);

async function behave(input, context) {
  const { id, plan: { task } } = input;
  touch(input, context);
  if (task === "call" || task === "callSync") {
    context.call("progress", id).catch(() => {});
    const doubled = await context[task]("double", id);
    if (doubled !== 2 * id) throw new Error("wrong reply");
  }
  if (task === "exit") process.exit(1);
  if (task === "retire") context.retire();
  if (task === "wait") await delay(3);
  if (task === "throw") throw new RangeError(`${id}`);
  while (task === "hang") {
    await delay(5);
    touch(input, context);
  }
  touch(input, context);
}

function withLoad(value, { plan, load }) {
  const result = { ...value, load };
  if (plan.load === "moved") return WorkerPool.transfer(result, [load.buffer]);
  return plan.load === "port" ? WorkerPool.transfer(result, [load]) : result;
}

await WorkerPool.serve({
  echo: (value) => value,
  async work(input, context) {
    const leave = enter(input, context);
    try {
      await behave(input, context);
    } finally {
      leave();
    }
    return withLoad({ id: input.id }, input);
  },
  async *items(input, context) {
    const leave = enter(input, context);
    const moves = ["moved", "port"].includes(input.plan.load);
    try {
      for (let i = 0; i < 20; i++) {
        if (i === 10) await behave(input, context);
        const hasLoad = moves ? i === 7 : i % 7 === 0;
        const item = { id: input.id, i };
        yield hasLoad ? withLoad(item, input) : item;
      }
    } finally {
      leave();
    }
  },
  /** Gives the worker's number, and how many other tasks it runs. */
  mark(reservation, { data }) {
    number ??= Atomics.add(data.count, 0, 1) + 1;
    Atomics.store(data.reservedBy, number, reservation);
    return [number, running];
  },
}, { concurrency: 2 });
