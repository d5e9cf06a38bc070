// The tasks that have come by a worker's port, and that it has not tried to claim.

import { Deque, Heap } from "../../internal/for_workers.ts";
import {
  type Claims,
  FOR_ANY_WORKER,
  type Incoming,
  isBefore,
  type TaskKind,
} from "../protocol/mod.ts";

export type PostedTask = Incoming<TaskKind>;

export class Inbox {
  readonly #claims: Claims;
  /** Those that no other worker can run: its own, and those whose inputs have moved here. */
  readonly #exclusive = new Deque<PostedTask>();
  /** The others, in the order of their calls. One may come late, from another worker. */
  readonly #common = new Heap<PostedTask>((a, b) =>
    isBefore(a.serial, b.serial)
  );

  constructor(claims: Claims) {
    this.#claims = claims;
  }

  get firstCommon(): PostedTask | undefined {
    return this.#common.first;
  }

  add(task: PostedTask): void {
    if (task.audience === FOR_ANY_WORKER) this.#common.add(task);
    else this.#exclusive.push(task);
  }

  takeExclusive(): PostedTask | undefined {
    return this.#exclusive.takeFirst();
  }

  takeCommon(): PostedTask | undefined {
    const task = this.#common.first;
    if (task) this.#common.remove(task);
    return task;
  }

  /** Drops the first tasks if they were cancelled, or claimed by another worker. */
  dropStale(): void {
    for (let task = this.firstCommon; task; task = this.firstCommon) {
      if (this.#claims.isWaiting(task.id)) return;
      this.takeCommon()!.discard();
    }
  }

  /** The owner posts them to other workers. */
  dropAll(): void {
    while (this.#exclusive.size > 0) this.takeExclusive()!.discard();
    while (this.firstCommon) this.takeCommon()!.discard();
  }
}
