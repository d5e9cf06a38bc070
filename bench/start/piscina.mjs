import process from "node:process";
import { Piscina } from "piscina";

const filename = new URL("./piscina_worker.mjs", import.meta.url).href;
const pool = new Piscina({ filename, minThreads: 2, maxThreads: 2 });
console.log(await pool.run("hi"));
process.exit();
