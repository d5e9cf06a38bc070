// Streams and callbacks, and the same by hand with `postMessage`.

import { payments } from "../messages.ts";
import { listen, port, type Side, wrong } from "../side.ts";
import { newPool } from "./sides.ts";

export function streamed(window?: number): Side {
  const [pool, { is }] = [newPool(1), payments()];
  return {
    name: "WorkerPool",
    workers: 0,
    async run(count) {
      let i = 0;
      for await (const row of pool.stream("rows", count, { window })) {
        if (!is(row, i)) wrong(row, i);
        i++;
      }
      if (i !== count) wrong(undefined, i);
    },
  };
}

export function calledBack(): Side {
  const pool = newPool(1);
  const callbacks = { next: (n: number) => n + 1 };
  return {
    name: "WorkerPool",
    workers: 0,
    async run(count) {
      const last = await pool.run("ask", count, { callbacks });
      if (last !== count) wrong(last, count);
    },
  };
}

export function called(): Side {
  const pool = newPool(1);
  return {
    name: "a call by `run`",
    workers: 0,
    async run(count) {
      for (let n = 0; n < count;) n = await pool.run("next", n);
    },
  };
}

export const postedBack: Side = {
  name: "postMessage",
  run: (count, group) =>
    new Promise((resolve) => {
      const worker = group.workers[0]!;
      worker.onmessage = ({ data: n }) =>
        n === count ? resolve() : worker.postMessage(n + 1);
      group.start(0, null, count);
    }),
  work(_, count) {
    listen<number>((n, stop) => {
      if (n === count) stop();
      port.postMessage(n);
    });
    port.postMessage(0);
  },
};
