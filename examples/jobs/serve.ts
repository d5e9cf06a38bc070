import process from "node:process";
import { workerData } from "node:worker_threads";
import { BlockingQueue } from "../../mod.ts";
import { type Answer, type Job, type Setup, TAKING } from "./protocol.ts";

/** In a worker of a `Pool`: runs tasks, one at a time, until the pool closes. */
export async function serve<Task, Result>(
  work: (task: Task) => Result | Promise<Result>,
): Promise<void> {
  const setup: Setup = workerData;
  const jobs = BlockingQueue.attach<Job<Task>>(setup.jobs);
  const answers = BlockingQueue.attach<Answer<Result>>(setup.answers);
  // On Deno, a pending wait can still resume after `process.exit`.
  let isExiting = false;
  process.once("exit", () => isExiting = true);

  // Waiting and taking are two steps, so that an idle worker is not `TAKING`.
  while (await jobs.whenReadable() && !isExiting) {
    const latest = Atomics.exchange(setup.badge, 0, TAKING);
    const job = jobs.tryDequeue();
    Atomics.store(setup.badge, 0, job ? BigInt(job.id) : latest);
    if (!job) continue;
    const { id, task } = job;
    try {
      // This also throws if the result cannot be sent.
      answers.enqueueSync({ id, result: await work(task) });
    } catch (error) {
      try {
        answers.enqueueSync({ id, error });
      } catch (refusal) {
        answers.enqueueSync({ id, error: standIn(error, refusal) });
      }
    }
  }
  // A timer or socket that a task left open must not hold up the shutdown.
  if (!isExiting) process.exit(0);
}

/** For an error that holds something unsendable, such as a function. */
function standIn(error: unknown, refusal: unknown): unknown {
  if (!(error instanceof Error)) return refusal;
  const { name, message, stack } = error;
  return Object.assign(new Error(message, { cause: refusal }), { name, stack });
}
