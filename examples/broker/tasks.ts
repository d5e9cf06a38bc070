import { scryptSync } from "node:crypto";
import { WorkerPool } from "../../mod.ts";
import type { Job } from "./job_stream.ts";

export const tasks = {
  /** Stands for any work that would block the consumer's thread. */
  hash({ id, fields: { password } }: Job): string {
    if (!password) throw new TypeError("The job has no password");
    return scryptSync(password, id, 32).toString("hex");
  },
};
await WorkerPool.serve(tasks);
