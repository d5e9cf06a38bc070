import { WorkerPool } from "../../../mod.ts";
import weigh, { crunch } from "./task.ts";

export const tasks = { weigh, crunch };
await WorkerPool.serve(tasks);
