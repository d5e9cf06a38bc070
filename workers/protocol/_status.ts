// What a worker and its owner know of each other. It is shared memory, as an
// owner that blocks gets no events, and a worker that is busy reads no messages.
//
//   [ flags | concurrency ]  [ posted | read ]  [ started | finished | current ]
//   [ event count for tasks ]  [ event count for control messages ]
//
// Each group has its own cache line, and each count has one writer and wraps.

import { LINE } from "../../atomic/_memory.ts";
import { SharedLine } from "../../wait/_shared_line.ts";

/** Its module's top level is known to be still running. */
export const LOADING = 1;
/** It is listening, and the message with its port was lost before that. */
export const LACKS_PORT = 2;
export const READY = 4;
export const RETIRING = 8;
/** It has retired: `serve` has resolved. */
export const LEFT = 16;
/** An uncaught error is being dispatched. If this stays, it has died of it. */
export const FAILING = 32;
/** It has died or been stopped, and claims and answers nothing more. */
export const ENDED = 64;
/** It has claimed a reservation, and takes only its own tasks. */
export const RESERVED = 128;

/** The index of the flags. */
export const STATE = LINE;
const CONCURRENCY = LINE + 1;
const POSTED = 2 * LINE;
const READ = 2 * LINE + 1;
const STARTED = 3 * LINE;
const FINISHED = 3 * LINE + 1;
const CURRENT = 3 * LINE + 2;

export class WorkerStatus {
  readonly buffer: SharedArrayBuffer;
  /** Where the worker waits while it has room for a task. */
  readonly tasks: SharedLine;
  /** Where it always waits, for control messages. */
  readonly control: SharedLine;
  readonly #words: Int32Array;

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(24 * LINE)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
    this.tasks = new SharedLine(this.#words, 4 * LINE);
    this.control = new SharedLine(this.#words, 5 * LINE);
  }

  /** Whether any of `flags` is set. */
  has(flags: number): boolean {
    return (Atomics.load(this.#words, STATE) & flags) !== 0;
  }

  set(flag: number): void {
    Atomics.or(this.#words, STATE, flag);
  }

  clear(flag: number): void {
    Atomics.and(this.#words, STATE, ~flag);
  }

  /** How many tasks it runs at once. */
  get concurrency(): number {
    return Atomics.load(this.#words, CONCURRENCY);
  }

  set concurrency(count: number) {
    Atomics.store(this.#words, CONCURRENCY, count);
  }

  /** The control messages that it has read. */
  get read(): number {
    return Atomics.load(this.#words, READ);
  }

  /** Whether a control message is in its port, or on the way there. */
  get hasUnread(): boolean {
    return Atomics.load(this.#words, POSTED) !== this.#words[READ];
  }

  /** The tasks that it has claimed. */
  get started(): number {
    return Atomics.load(this.#words, STARTED);
  }

  get finished(): number {
    return Atomics.load(this.#words, FINISHED);
  }

  /** The id of the task whose function is on its stack, or 0. Only a hint. */
  get current(): number {
    return Atomics.load(this.#words, CURRENT);
  }

  set current(id: number) {
    this.#words[CURRENT] = id;
  }

  countPosted(): void {
    Atomics.add(this.#words, POSTED, 1);
  }

  /** For a new port, of which the worker has read nothing. */
  resetPosted(): void {
    Atomics.store(this.#words, POSTED, 0);
  }

  countRead(): void {
    Atomics.add(this.#words, READ, 1);
  }

  // Plain stores will do, as an operation on a queue follows each.

  countStarted(): void {
    this.#words[STARTED]!++;
  }

  countFinished(): void {
    this.#words[FINISHED]!++;
  }
}
