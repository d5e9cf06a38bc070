// Prints by how many bytes a pool's shared memory grows for 300 inputs of 2 MB at once,
// and for as many results.

import { WorkerPool } from "../../../mod.ts";
import { TASKS } from "../../support/pools.js";
import { range } from "../../support/threads.js";

const buffers = [];
globalThis.SharedArrayBuffer = new Proxy(SharedArrayBuffer, {
  construct(Class, args) {
    buffers.push(new Class(...args));
    return buffers.at(-1);
  },
});
const sharedBytes = () => buffers.reduce((sum, it) => sum + it.byteLength, 0);

await using pool = new WorkerPool(TASKS, { workers: 2 });
await pool.broadcast("name");
const before = sharedBytes();
const input = new Map(range(2000).map((i) => [i, "x".repeat(1000)]));
await Promise.all(range(300).map(() => pool.run("echo", input).then(Boolean)));
console.log(JSON.stringify({ before, growth: sharedBytes() - before }));
