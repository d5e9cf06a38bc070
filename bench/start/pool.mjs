import process from "node:process";
import { WorkerPool } from "../../dist/mod.js";

const url = new URL("./pool_worker.mjs", import.meta.url);
const pool = new WorkerPool(url, { workers: 2 });
console.log(await pool.run("shout", "hi"));
process.exit();
