// The tasks of the database example, with faults between a debit and its credit.

import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { tasks } from "../../../examples/database/accounts.ts";
import { WorkerPool } from "../../../mod.ts";

await WorkerPool.serve({
  ...tasks,
  async add(input, context) {
    if (input.amount === 11) await delay(1e6, 0, { signal: context.signal });
    if (input.amount === 12) await delay(1e6);
    if (input.amount === 13) process.exit(1);
    return tasks.add(input, context);
  },
  *exportCsv(_, context) {
    do yield* tasks.exportCsv(_, context); while (
      context.data.includes("endless")
    );
  },
});
