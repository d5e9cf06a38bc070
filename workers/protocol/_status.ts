// What a worker and its owner know of each other. It is shared memory, as an
// owner that blocks gets no events, and a worker that is busy reads no messages.
//
//   [ flags | concurrency | ports moved | ports closed ]  [ posted | read ]
//   [ started | finished | running | current ]
//   [ event count for tasks ]  [ event count for control messages ]
//   [ credits raised | a ring of the streams whose credit was raised ]
//
// Each group has its own cache line. The counts wrap. The owner writes `posted`, `ports
// closed` and the last group, and the worker the other counts. Each flag says who sets it.

import { CACHE_LINE } from "../../atomic/for_workers.ts";
import { SharedLine } from "../../wait/for_workers.ts";

/** Its module's top level still runs. The owner sets it, and the loader clears it. */
export const LOADING = 1;
/** The worker sets it if its invitation was lost, and the owner clears it. */
export const LACKS_PORT = 2;
/** The worker has begun to serve. */
export const READY = 4;
/** The worker claims no more tasks. Either side sets it. */
export const RETIRING = 8;
/** The worker has answered all its tasks, and `serve` has resolved. */
export const LEFT = 16;
/** The worker is dispatching an uncaught error. If this stays, it has died of it. */
export const FAILING = 32;
/**
 * It has died or is being stopped, and claims and answers no more. Either side sets
 * it. The owner may not have acted on that yet.
 */
export const ENDED = 64;
/** The worker has claimed a reservation, and takes only its own tasks. */
export const RESERVED = 128;
/** The owner has more tasks for this worker alone, which no others may overtake. */
export const OWN_BACKLOG = 256;
/** The worker still serves a stream that it moved out, or a port that moved in. */
export const SERVES_ENDPOINTS = 512;
/** The owner is closing the pool, so no port or stream keeps the worker any more. */
export const CLOSING = 1024;
/** In a browser: the worker holds the lock that its setup names, until it ends. */
export const HOLDS_LOCK = 2048;
/** The owner has terminated it. Unlike after `ENDED`, no exit hook is waited for. */
export const STOPPED = 4096;
/** The owner is about to post an input that moves, so the worker must not leave. */
export const INCOMING = 8192;

/** The index of the flags. */
export const STATE = CACHE_LINE;
const CONCURRENCY = CACHE_LINE + 1;
const PORTS_MOVED = CACHE_LINE + 2;
const PORTS_CLOSED = CACHE_LINE + 3;
const POSTED = 2 * CACHE_LINE;
const READ = 2 * CACHE_LINE + 1;
const STARTED = 3 * CACHE_LINE;
const FINISHED = 3 * CACHE_LINE + 1;
const RUNNING = 3 * CACHE_LINE + 2;
const CURRENT = 3 * CACHE_LINE + 3;
const TASK_EVENTS = 4 * CACHE_LINE;
const CONTROL_EVENTS = 5 * CACHE_LINE;
const CREDITS_RAISED = 6 * CACHE_LINE;
const CREDIT_RING = 6 * CACHE_LINE + 1;
const CREDIT_RING_LENGTH = 256;

function newBuffer(): SharedArrayBuffer {
  return new SharedArrayBuffer(4 * (CREDIT_RING + CREDIT_RING_LENGTH));
}

function creditRingIndex(count: number): number {
  return CREDIT_RING + (count & (CREDIT_RING_LENGTH - 1));
}

export class WorkerStatus {
  readonly buffer: SharedArrayBuffer;
  /** Where the worker waits while it has room for a task. */
  readonly tasks: SharedLine;
  /** Where it always waits, for control messages, replies and credit. */
  readonly control: SharedLine;
  readonly #words: Int32Array;
  /** In the worker: how far it has read the ring of credits. */
  #creditsSeen = 0;

  constructor(buffer: SharedArrayBuffer = newBuffer()) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
    this.tasks = new SharedLine(this.#words, TASK_EVENTS);
    this.control = new SharedLine(this.#words, CONTROL_EVENTS);
  }

  get flags(): number {
    return Atomics.load(this.#words, STATE);
  }

  /** Read plainly, as each dequeue in the worker asks. */
  get isStopped(): boolean {
    return (this.#words[STATE]! & STOPPED) !== 0;
  }

  /** Whether any of `flags` is set. */
  has(flags: number): boolean {
    return (this.flags & flags) !== 0;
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

  /** Whether a port or stream may still need it, though its tasks have ended. */
  get hasOpenEndpoints(): boolean {
    const closed = Atomics.load(this.#words, PORTS_CLOSED);
    const moved = Atomics.load(this.#words, PORTS_MOVED);
    return moved !== closed || this.has(SERVES_ENDPOINTS);
  }

  /** The worker has moved a port to the owner. */
  countPortMoved(): void {
    Atomics.add(this.#words, PORTS_MOVED, 1);
  }

  countPortClosed(): void {
    Atomics.add(this.#words, PORTS_CLOSED, 1);
  }

  /** The control messages that it has read. */
  get read(): number {
    return Atomics.load(this.#words, READ);
  }

  /** Whether a control message is in its port, or on the way there. */
  get hasUnread(): boolean {
    return Atomics.load(this.#words, POSTED) !== this.#words[READ];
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

  // The next four are stored plainly, as an operation on a queue follows each store.

  /** The tasks that it has claimed, reservations too. */
  get started(): number {
    return Atomics.load(this.#words, STARTED);
  }

  countStarted(): void {
    this.#words[STARTED]!++;
  }

  /** Those of them whose outcome it has sent, or is about to send. */
  get finished(): number {
    return Atomics.load(this.#words, FINISHED);
  }

  countFinished(): void {
    this.#words[FINISHED]!++;
  }

  /** The tasks that it runs now. A reservation is not among them. */
  get running(): number {
    return Atomics.load(this.#words, RUNNING);
  }

  set running(count: number) {
    this.#words[RUNNING] = count;
  }

  /** The id of the task whose function is on its stack, or 0. Only a hint. */
  get current(): number {
    return Atomics.load(this.#words, CURRENT);
  }

  set current(id: number) {
    this.#words[CURRENT] = id;
  }

  /** Tells the worker which stream may go on, so that it need not ask them all. */
  noteCreditRaised(id: number): void {
    const count = this.#words[CREDITS_RAISED]!;
    Atomics.store(this.#words, creditRingIndex(count), id);
    Atomics.store(this.#words, CREDITS_RAISED, count + 1);
  }

  /**
   * Visits the streams whose credit was raised since the last call. Returns false
   * if the ring has overflowed, so that some may have been missed.
   */
  visitCreditsRaised(visit: (id: number) => void): boolean {
    const first = this.#creditsSeen;
    const end = Atomics.load(this.#words, CREDITS_RAISED);
    if (end === first) return true;
    this.#creditsSeen = end;
    if ((end - first >>> 0) >= CREDIT_RING_LENGTH) return false;
    for (let count = first; count !== end; count = count + 1 | 0) {
      visit(Atomics.load(this.#words, creditRingIndex(count)));
    }
    // The owner may have come round the ring while it was being read.
    const latest = Atomics.load(this.#words, CREDITS_RAISED);
    return (latest - first >>> 0) < CREDIT_RING_LENGTH;
  }
}
