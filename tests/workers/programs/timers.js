// Uses pools under fake timers, and prints "ok". Only the pool keeps it alive.

import FakeTimers from "@sinonjs/fake-timers";
import process from "node:process";
import { mock } from "node:test";
import { WorkerPool } from "../../../mod.ts";

const TASKS = new URL("./basic_tasks.js", import.meta.url);
const data = { words: new Int32Array(new SharedArrayBuffer(64)) };

const TOOLS = [
  () => {
    const toNotFake = ["nextTick", "queueMicrotask"];
    const clock = FakeTimers.install({ toNotFake });
    return () => clock.uninstall();
  },
  () => (mock.timers.enable(), () => mock.timers.reset()),
];

async function replacesHungWorker(pool) {
  const stop = new AbortController();
  const started = Atomics.load(data.words, 0);
  pool.run("never", null, stop).catch(() => {});
  while (Atomics.load(data.words, 0) === started) {
    Atomics.wait(data.words, 0, started, 10);
  }
  stop.abort();
  await pool.run("echo", 1, { timeout: 1e6 });
}

for (const install of TOOLS) {
  const uninstall = install();
  const pool = new WorkerPool(TASKS, { workers: 1, data });
  await pool.run("later", 100);
  await replacesHungWorker(pool);
  uninstall();
  await replacesHungWorker(pool);
  const uninstallAgain = install();
  await pool.close();
  uninstallAgain();
}
process.stdout.write("ok\n");
