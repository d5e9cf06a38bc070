import { type TaskContext, WorkerPool } from "../../../mod.ts";
import { payments } from "../messages.ts";
import weigh, { crunch } from "./task.ts";

const { make } = payments();
const next = (n: number): number => n + 1;

export const tasks = {
  weigh,
  crunch,
  next,
  *rows(count: number) {
    for (let i = 0; i < count; i++) yield make(i);
  },
  async ask(
    count: number,
    { call }: TaskContext<unknown, { next: typeof next }>,
  ) {
    let n = 0;
    while (n < count) n = await call("next", n);
    return n;
  },
};
await WorkerPool.serve(tasks);
