// What goes by `postMessage`, as it is for one worker, or holds shared memory.

import type { Handle } from "../internal/types.ts";

export interface Setup {
  readonly tasks: Handle;
  readonly answers: Handle;
  readonly claims: Handle;
  readonly badge: Int32Array;
  /** The worker's number, which no other worker of its pool has had. */
  readonly worker: number;
  readonly data: unknown;
}

/** To a worker. Any letter makes it look for cancelled tasks. */
export interface Letter {
  /**
   * The badge's count of letters with tasks, this one included. Its name tells a
   * letter from the program's own messages.
   */
  readonly sluice: number;
  readonly setup: Setup | undefined;
  /** Encoded tasks for this worker alone. */
  readonly tasks: Int32Array[];
}

/** From a worker: it has no setup, as a message can come before its listener. */
export const HELLO = "sluice:hello";
/** From a worker that has ended its badge, which an idle owner does not watch. */
export const GOODBYE = "sluice:goodbye";
export const READY = "sluice:ready";
