// Notices a standstill: tasks wait, and every worker that could take them has long
// been waiting for this thread. Or `close` waits for such a worker. It fails no call, as
// that wait may yet end.

import type { Need } from "./_call.ts";
import { LastChange } from "./_last_change.ts";
import {
  type Obstacle,
  obstaclesOn,
  obstacleToEnding,
  obstacleToIdling,
  obstacleToOwnTasks,
  obstacleToQueuedTasks,
  obstacleToRunning,
} from "./_obstacles.ts";
import type { Scheduler } from "./_scheduler.ts";
import type { Seats } from "./_seats.ts";
import type { Thread } from "./_thread.ts";
import type { Vacancies } from "./_vacancies.ts";

export const STANDSTILL_MS = 5000;

const WAYS_OUT: Partial<Record<Need, string>> = {
  "a callback's promise":
    "Do not let a callback wait for a call on the same pool: start that call " +
    "without awaiting it, or make it once the task has ended.",
  "a stream's reader":
    "Read each stream to its end or leave its loop, and do not wait for a call " +
    "on the same pool inside that loop.",
  "a release":
    "Release each reserved worker, and while you hold one, call it and not the pool.",
};

/** A worker that waiting tasks depend on, and what it waits for. */
interface Stall {
  readonly thread: Thread;
  readonly need: Need;
}

type ObstacleFinder = (
  thread: Thread,
  scheduler: Scheduler,
) => Obstacle | undefined;

function needsOf(stalls: Stall[]): Need[] {
  return [...new Set(stalls.map(({ need }) => need))];
}

function describeTasks(stalls: Stall[]): string {
  const needs = needsOf(stalls);
  return [
    `A WorkerPool is at a standstill: tasks wait, and for ${STANDSTILL_MS} ms ` +
    `each worker that could run them has waited for ${needs.join(" or ")}.`,
    ...needs.map((need) => WAYS_OUT[need]),
    "Or use a second pool, more workers, or a higher concurrency in serve. " +
    "No call has failed, and they go on once that wait ends.",
  ].join(" ");
}

function describeClose(stalls: Stall[]): string {
  const needs = needsOf(stalls);
  return [
    `A WorkerPool is at a standstill: close waits, and for ${STANDSTILL_MS} ms ` +
    `a worker has waited for ${needs.join(" or ")}.`,
    ...needs.map((need) => WAYS_OUT[need]),
    "Or give close a timeout. It goes on once that wait ends.",
  ].join(" ");
}

export class StandstillDetector {
  readonly #scheduler: Scheduler;
  readonly #seats: Seats;
  readonly #vacancies: Vacancies;
  readonly #progress = new LastChange();
  #isReported = false;

  constructor(scheduler: Scheduler, seats: Seats, vacancies: Vacancies) {
    this.#vacancies = vacancies;
    this.#scheduler = scheduler;
    this.#seats = seats;
  }

  /** Ask at each periodic check. Returns a message to log, once for each standstill. */
  check(
    time: number,
    { isClosing }: { isClosing: boolean },
  ): string | undefined {
    const ofTasks = this.#findStalls();
    const isOfClose = isClosing && ofTasks.length === 0;
    const stalls = isOfClose ? this.#findStallsOfClose() : ofTasks;
    const describe = isOfClose ? describeClose : describeTasks;
    const progress = stalls
      .map(({ thread }) => `${thread.number}:${thread.answersRead}`).join();
    const age = this.#progress.age(stalls.length > 0 ? progress : NaN, time);
    const wasReported = this.#isReported;
    this.#isReported = age >= STANDSTILL_MS;
    return this.#isReported && !wasReported ? describe(stalls) : undefined;
  }

  /** Those behind the first group of waiting tasks that no worker can take. */
  #findStalls(): Stall[] {
    const scheduler = this.#scheduler;
    const { seated } = this.#seats;
    const groups: [readonly Thread[], ObstacleFinder][] = [];
    if (scheduler.counts.unclaimed + this.#vacancies.demand > 0) {
      groups.push([seated, obstacleToQueuedTasks]);
    }
    if (scheduler.counts.parked > 0) groups.push([seated, obstacleToIdling]);
    for (const thread of seated) {
      const hasOwnTasks = scheduler.counts.ownOf(thread.seat) > 0;
      if (hasOwnTasks) groups.push([[thread], obstacleToOwnTasks]);
    }
    for (const [threads, findObstacle] of groups) {
      const stalls = this.#stallsIfAll(threads, findObstacle);
      if (stalls.length > 0) return stalls;
    }
    return [];
  }

  #findStallsOfClose(): Stall[] {
    return this.#seats.threads.flatMap((thread) =>
      this.#stallsIfAll([thread], obstacleToEnding)
    );
  }

  /** It is empty unless every one of `threads` is stalled. */
  #stallsIfAll(
    threads: readonly Thread[],
    findObstacle: ObstacleFinder,
  ): Stall[] {
    const stalls: Stall[] = [];
    for (const thread of threads) {
      const obstacle = findObstacle(thread, this.#scheduler);
      if (obstacle === undefined || this.#isWorking(thread)) return [];
      stalls.push({ thread, need: obstacle.need });
    }
    return stalls;
  }

  /** A reserved worker, for one, is not stalled while its caller keeps it busy. */
  #isWorking(thread: Thread): boolean {
    if (obstacleToRunning(thread)) return false;
    return thread.running > obstaclesOn(thread, this.#scheduler).length;
  }
}
