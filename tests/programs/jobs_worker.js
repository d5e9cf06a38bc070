// The worker of jobs_example_test.js. A task is the name of an act, and its argument.

import { existsSync } from "node:fs";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { threadId } from "node:worker_threads";
import { serve } from "../../examples/jobs/serve.ts";
import { BlockingQueue } from "../../mod.ts";

const ACTS = {
  echo: (value) => value,
  thread: () => threadId,
  async waitFor(path) {
    while (!existsSync(path)) await delay(1);
    return "waited";
  },
  fail: function failOnPurpose(code) {
    throw Object.assign(new RangeError("Out of range"), { code });
  },
  failUnsendably: function failWithCallback() {
    throw Object.assign(new RangeError("Out of range"), { retry() {} });
  },
  throwValue(value) {
    throw value;
  },
  returnUnsendable: () => ({ callback() {} }),
  leaveTimer: () => void setInterval(() => {}, 1000),
  exit: (code) => process.exit(code),
  crash: (message) =>
    new Promise(() =>
      setTimeout(() => {
        throw new Error(message);
      })
    ),
};

// The narrowest gap: the job has left the queue, and `serve` has not seen it.
const { tryDequeue } = BlockingQueue.prototype;
BlockingQueue.prototype.tryDequeue = function () {
  const job = tryDequeue.call(this);
  if (job?.task[0] === "dieTaking") process.exit(9);
  if (job?.task[0] === "stallTaking") {
    while (!existsSync(job.task[1]));
    job.task = ["echo", "stalled"];
  }
  return job;
};

serve(([act, argument]) => ACTS[act](argument));
