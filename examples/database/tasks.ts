import { WorkerPool } from "../../mod.ts";
import { tasks } from "./accounts.ts";

await WorkerPool.serve(tasks);
