// Programs that choose between queues, and the same without.

import { sleep } from "../../atomic/_backoff.ts";
import {
  BlockingQueue,
  codecs,
  type Handle,
  select,
  selectSync,
} from "../../mod.ts";
import { CAPACITY, listen, port, type Side, wrong } from "./side.ts";
import weigh, { type Outcome, type Task } from "./tasks/task.ts";
import { words } from "./text.ts";

const { int32 } = codecs;
const textOf = words(8, 24);
const WORKERS = 2;
/** Long enough for a waiter to have stopped spinning. */
const NAP_MS = 0.5;

function jobOf(id: number): Task {
  return { id, text: textOf(id), factor: id % 100 / 8 };
}

/** Checks each result, and that together they are those of all jobs. */
class Tally {
  count = 0;
  #sum = 0;

  add(outcome: Outcome): void {
    if (outcome.weight !== weigh(jobOf(outcome.id)).weight) {
      wrong(outcome, this.count);
    }
    this.count++;
    this.#sum += outcome.id;
  }

  check(): void {
    const { count } = this;
    if (this.#sum !== count * (count - 1) / 2) wrong(this.#sum, count);
  }
}

/** Hands each job to whichever worker has room, and meanwhile takes their results. */
export const dispatcher: Side = {
  name: "select",
  workers: WORKERS,
  async run(count, group) {
    const results = new BlockingQueue<Outcome>({
      capacity: WORKERS * CAPACITY,
    });
    const first = new BlockingQueue<Task>({ capacity: CAPACITY });
    const second = new BlockingQueue<Task>({ capacity: CAPACITY });
    group.start(0, [first.handle, results.handle], count);
    group.start(1, [second.handle, results.handle], count);
    const tally = new Tally();
    for (let id = 0, job = jobOf(id); id < count;) {
      const chosen = await select([
        results,
        { enqueue: job, to: first },
        { enqueue: job, to: second },
      ]);
      if (chosen.index === 0) tally.add(chosen.value);
      else {
        id++;
        job = jobOf(id);
      }
    }
    first.close();
    second.close();
    while (tally.count < count) tally.add(await results.dequeue());
    tally.check();
  },
  work(handles: [Handle<Task>, Handle<Outcome>]) {
    const results = BlockingQueue.attach(handles[1]);
    for (const job of BlockingQueue.attach(handles[0]).consumeSync()) {
      results.enqueueSync(weigh(job));
    }
  },
};

/** Each worker has as many credits as our queues have room, and a result returns one. */
export const creditedDispatcher: Side = {
  name: "postMessage with credits",
  workers: WORKERS,
  run: (count, group) =>
    new Promise((resolve) => {
      const workers = group.workers.slice(0, WORKERS);
      const tally = new Tally();
      let sent = 0;
      const send = (worker: Worker): void => {
        if (sent === count) return;
        worker.postMessage(jobOf(sent));
        sent++;
      };
      for (const [index, worker] of workers.entries()) {
        group.start(index, null, count);
        worker.onmessage = ({ data }) => {
          tally.add(data);
          send(worker);
          if (tally.count < count) return;
          tally.check();
          for (const each of workers) each.postMessage(null);
          resolve();
        };
      }
      for (let credit = 0; credit < CAPACITY; credit++) workers.forEach(send);
    }),
  work() {
    listen<Task | null>((job, stop) => {
      if (job === null) stop();
      else port.postMessage(weigh(job));
    });
  },
};

/** The time until a worker that sleeps has answered. The caller polls for that. */
export function wakeUp(name: "selectSync" | "dequeueSync"): Side {
  return {
    name,
    run(count, group) {
      const newQueue = () => new BlockingQueue({ capacity: 16, codec: int32 });
      const [idle, there, back] = [newQueue(), newQueue(), newQueue()];
      group.start(0, [idle.handle, there.handle, back.handle], count);
      const times = new Float64Array(count);
      back.dequeueSync();
      for (let i = 0; i < count; i++) {
        sleep(NAP_MS);
        const start = performance.now();
        there.enqueueSync(i);
        while (back.isEmpty) continue;
        times[i] = performance.now() - start;
        const item = back.tryDequeue();
        if (item !== i) wrong(item, i);
      }
      return times;
    },
    work(handles: Handle[], count) {
      const open = (at: number) => BlockingQueue.attach(handles[at]!, int32);
      const [idle, there, back] = [open(0), open(1), open(2)];
      back.enqueueSync(-1);
      for (let i = 0; i < count; i++) {
        const isSelect = name === "selectSync";
        back.enqueueSync(
          isSelect ? selectSync([idle, there]).value : there.dequeueSync(),
        );
      }
    },
  };
}
