import process from "node:process";
import { turn } from "./threads.js";

/** Deno needs `--v8-flags=--expose-gc`. */
async function settledUsage() {
  for (let i = 0; i < 3; i++) {
    await turn();
    if (globalThis.Bun) Bun.gc(true);
    else gc();
  }
  return process.memoryUsage();
}

export async function heapBytes() {
  return (await settledUsage()).heapUsed;
}

export async function residentBytes() {
  return (await settledUsage()).rss;
}
