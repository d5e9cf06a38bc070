// What workers are waiting for that only the pool's own thread can give. This file
// has no state: it reads the scheduler and the threads.

import type { Need } from "./_call.ts";
import type { Scheduler } from "./_scheduler.ts";
import { isGranted, type Task } from "./_task.ts";
import type { Thread } from "./_thread.ts";

export interface Obstacle {
  readonly need: Need;
  /** False if a task may not be waiting for the promise of its callback. */
  readonly isCertain: boolean;
}

const SYNC_CALLBACK: Obstacle = {
  need: "a callback's promise",
  isCertain: true,
};

function obstacleOf({ call }: Task): Obstacle | undefined {
  const { need } = call.receiver;
  if (need) return { need, isCertain: true };
  if (!call.callbacks?.owesReply) return undefined;
  return { need: "a callback's promise", isCertain: false };
}

/** One for each of a worker's tasks that waits for this thread, reservations apart. */
export function obstaclesOn(thread: Thread, scheduler: Scheduler): Obstacle[] {
  return scheduler.tasksHeardFrom(thread)
    .filter(({ kind }) => kind !== "reserve")
    .flatMap((task) => obstacleOf(task) ?? []);
}

/** What keeps a worker from running any code at all. */
export function obstacleToRunning(thread: Thread): Obstacle | undefined {
  return thread.replies.isAwaitedSync ? SYNC_CALLBACK : undefined;
}

/** What keeps a worker from starting a task that is for it alone. */
export function obstacleToOwnTasks(
  thread: Thread,
  scheduler: Scheduler,
): Obstacle | undefined {
  if (thread.replies.isAwaitedSync) return SYNC_CALLBACK;
  const obstacles = obstaclesOn(thread, scheduler);
  if (obstacles.length < thread.concurrency) return undefined;
  return obstacles.find(({ isCertain }) => !isCertain) ?? obstacles[0];
}

/** What keeps a worker from starting a task from the queue. */
export function obstacleToQueuedTasks(
  thread: Thread,
  scheduler: Scheduler,
): Obstacle | undefined {
  const reservation = scheduler.tasksHeardFrom(thread).find(isGranted);
  if (reservation === undefined) return obstacleToOwnTasks(thread, scheduler);
  return obstacleOf(reservation) ??
    obstacleToIdling(thread, scheduler);
}

/** What keeps a worker from ending all its tasks, as it must to be reserved. */
export function obstacleToIdling(
  thread: Thread,
  scheduler: Scheduler,
): Obstacle | undefined {
  return obstacleToRunning(thread) ?? obstaclesOn(thread, scheduler)[0];
}

/** What keeps a worker from ending its tasks and its reservation. */
export function obstacleToEnding(
  thread: Thread,
  scheduler: Scheduler,
): Obstacle | undefined {
  return obstacleToIdling(thread, scheduler) ??
    obstacleToQueuedTasks(thread, scheduler);
}

/**
 * How many of a worker's tasks end only when the caller lets them: its streams, and
 * those that wait for a callback. That caller may itself be waiting for another task,
 * so the pool must never make a task wait for these to end.
 */
export function countCallerPaced(thread: Thread, scheduler: Scheduler): number {
  const paced = scheduler.tasksHeardFrom(thread).filter((task) =>
    task.kind === "stream" || task.kind === "run" && obstacleOf(task)
  );
  return Math.max(paced.length, thread.replies.isAwaitedSync ? 1 : 0);
}
