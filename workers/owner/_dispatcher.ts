// Offers the tasks of each lane to the workers, in order and as far as there is room.
//
//   common lane ──┬── words ────▶ task queue ──▶ any worker
//                 └── message ──▶ balancer ────▶ one worker's port
//   a seat's lane ─── message ─────────────────▶ that worker's port
//
// Invariant: a task that is offered, running or cancelled is in `inFlight`, and its id is
// not used again until it has been taken out.

import {
  type Claims,
  DEADLINE,
  FOR_THIS_WORKER,
  ID,
  MessageQueue,
  QUEUE_CAPACITY,
  SERIAL,
  SLOTS,
  type TaskKind,
} from "../protocol/mod.ts";
import { Balancer } from "./_balancer.ts";
import type { TaskCounts } from "./_counts.ts";
import type { Lane, Lanes } from "./_lanes.ts";
import type { Seats } from "./_seats.ts";
import { Slots } from "./_slots.ts";
import type { Task, TaskRecord } from "./_task.ts";
import type { Thread } from "./_thread.ts";
import { wakeEnough } from "./_wake.ts";

export interface DispatcherParts {
  readonly seats: Seats;
  readonly claims: Claims;
  readonly lanes: Lanes;
  readonly counts: TaskCounts;
}

export class Dispatcher {
  readonly queue = new MessageQueue<TaskKind>();
  readonly inFlight = new Slots<TaskRecord>();
  readonly balancer: Balancer;
  readonly #seats: Seats;
  readonly #claims: Claims;
  readonly #lanes: Lanes;
  /** All seats together may be offered half the slots, so that none starves the rest. */
  readonly #maxOfferedToSeat: number;
  readonly #blockedLanes = new Set<Lane>();
  #lastSerial = 0;

  constructor({ seats, claims, lanes, counts }: DispatcherParts) {
    this.balancer = new Balancer(seats, claims, counts);
    this.#seats = seats;
    this.#claims = claims;
    this.#lanes = lanes;
    const share = Math.floor(SLOTS / 2 / seats.count);
    this.#maxOfferedToSeat = Math.min(share, QUEUE_CAPACITY);
  }

  enqueue(task: TaskRecord): void {
    const lane = this.#lanes.of(task);
    lane.backlog.push(task);
    this.#advance(lane);
  }

  /** Offers what there is room for by now. */
  advanceBacklogs(): void {
    if (this.#blockedLanes.size === 0) return;
    for (const lane of this.#blockedLanes) this.#advance(lane);
  }

  /** Acts on what no answer tells of. It runs no user code, so a thread that blocks can. */
  readonly checkProgress = (): void => {
    this.balancer.notePeriodicCheck();
    this.advanceBacklogs();
  };

  /** Posts to a new port all that waits for its worker. */
  redeliver(thread: Thread): void {
    const lane = this.#lanes.ofSeat(thread.seat);
    const isWaiting = ({ id }: Task): boolean => this.#claims.isWaiting(id);
    for (const task of lane?.offered.toArray().filter(isWaiting) ?? []) {
      thread.postTask(task, FOR_THIS_WORKER);
    }
    this.balancer.add(thread);
    if (!lane?.isBlocked) thread.endOwnBacklog();
    this.advanceBacklogs();
  }

  /** For a task that no longer waits. It stays in flight, if it was. */
  unlist(task: TaskRecord): void {
    task.list?.remove(task);
    this.balancer.forget(task);
    if (task.state !== "backlog") return;
    const lane = this.#lanes.of(task);
    if (lane.isBlocked && lane.backlog.size === 0) this.#unblock(lane);
  }

  #advance(lane: Lane): void {
    for (let task = lane.backlog.first; task; task = lane.backlog.first) {
      try {
        if (!this.#tryOffer(task, lane)) break;
      } catch (error) {
        // A port has refused the message.
        task.call.abort(error);
      }
    }
    const isBlocked = lane.backlog.size > 0;
    if (isBlocked === lane.isBlocked) return;
    if (!isBlocked) return this.#unblock(lane);
    this.#block(lane);
    // A worker may have made room just before it could see the flag.
    this.#advance(lane);
  }

  #block(lane: Lane): void {
    lane.isBlocked = true;
    this.#blockedLanes.add(lane);
    this.#claims.hasBacklog = true;
    this.#threadOf(lane)?.beginOwnBacklog();
  }

  #unblock(lane: Lane): void {
    lane.isBlocked = false;
    this.#blockedLanes.delete(lane);
    this.#claims.hasBacklog = this.#blockedLanes.size > 0;
    this.#threadOf(lane)?.endOwnBacklog();
  }

  /** Returns whether the task has left the backlog: it is offered, or has timed out. */
  #tryOffer(task: TaskRecord, lane: Lane): boolean {
    if (this.inFlight.isFull) return false;
    if (lane.seat !== undefined) return this.#tryOfferToSeat(task, lane);
    return task.words ? this.#tryQueue(task, task.words) : this.#tryPost(task);
  }

  #tryQueue(task: TaskRecord, words: Int32Array): boolean {
    this.#openClaim(task);
    words[ID] = task.id;
    words[SERIAL] = task.serial;
    words[DEADLINE] = task.deadline;
    if (!this.queue.tryPut(words)) return false;
    this.#noteOffered(task);
    task.dropMessageIfFinal();
    wakeEnough(this.#seats, this.inFlight.size);
    return true;
  }

  #tryPost(task: TaskRecord): boolean {
    // No worker looks at the deadline of a task whose input has moved.
    task.call.abortIfExpired();
    if (task.state === "over") return true;
    this.#openClaim(task);
    if (!this.balancer.tryPost(task)) return false;
    this.#noteOffered(task);
    return true;
  }

  #tryOfferToSeat(task: TaskRecord, lane: Lane): boolean {
    if (this.#lanes.countOffered(lane) >= this.#maxOfferedToSeat) return false;
    this.#openClaim(task);
    // An empty seat's next worker gets it from `redeliver`.
    this.#threadOf(lane)?.postTask(task, FOR_THIS_WORKER);
    this.#noteOffered(task);
    lane.offered.push(task);
    return true;
  }

  /** Picks a free id. Until `#noteOffered`, the next task may get the same one. */
  #openClaim(task: TaskRecord): void {
    const id = this.inFlight.nextId();
    task.id = id;
    task.serial = this.#lastSerial + 1 | 0;
    if (task.kind === "stream") this.#claims.setCredit(id, task.credit);
    this.#claims.offer(id);
  }

  #noteOffered(task: TaskRecord): void {
    task.list!.remove(task);
    task.state = "offered";
    this.inFlight.add(task);
    this.#lastSerial = task.serial;
  }

  #threadOf({ seat }: Lane): Thread | undefined {
    return seat === undefined ? undefined : this.#seats.threadIn(seat);
  }
}
