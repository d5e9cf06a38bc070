// The parts of one value that go beside the codec's words, for as long as the sender has them.
//
//   add… ──▶ detach, if the post comes later ──▶ postOnce, or discard
//
// If nothing in them moves, `post` can instead send them any number of times.
// Invariant: whatever was copied or detached here is either posted or closed.

import { IS_DENO } from "../../internal/for_workers.ts";
import { isEndpoint } from "./_endpoints.ts";
import { closeParts, type OutOfBand } from "./_out_of_band.ts";
import { canReadPortsAtOnce } from "./_port.ts";
import { checkMovable, moveError, unmark } from "./_transfer.ts";

/** Posts out-of-band data, with the list of what moves. */
type Post = (outOfBand: OutOfBand, transfer: Transferable[]) => void;

function copyOfBytes(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer;
}

export class Attachments {
  /** By the indexes that the codec's words hold. */
  #values: unknown[] = [];
  /** The objects that `WorkerPool.transfer` has marked, until their lists have moved. */
  #marked: object[] = [];
  /** What those lists name. */
  #moved = new Set<Transferable>();
  /** Buffers that were made here, and so can move if they are posted once. */
  #copies: ArrayBuffer[] = [];
  /** The indexes of the copies that were made of the platform's objects. */
  readonly #snapshots: number[] = [];
  #size = 0;
  #moves = false;
  #hasPlatformObjects = false;
  #isPosted = false;

  /** Whether anything moves, so that they can be posted only once. */
  get moves(): boolean {
    return this.#moves;
  }

  /** Whether any value is an object of the platform, and not just memory. */
  get hasPlatformObjects(): boolean {
    return this.#hasPlatformObjects;
  }

  /** Whether `discard` may have anything to close. */
  get needsDiscard(): boolean {
    return this.#moves || this.#snapshots.length > 0;
  }

  /** About how much text and how many bytes were copied. */
  get size(): number {
    return this.#size;
  }

  isMoved(object: object): boolean {
    return this.#moved.has(object as Transferable);
  }

  /** Returns the value's index, as do the three below. */
  add(value: unknown): number {
    this.#values.push(value);
    return this.#values.length - 1;
  }

  addText(text: string): number {
    this.#size += text.length;
    return this.add(text);
  }

  addCopyOf(bytes: Uint8Array): number {
    const buffer = copyOfBytes(bytes);
    this.#size += bytes.length;
    this.#copies.push(buffer);
    return this.add(buffer);
  }

  addSnapshot(snapshot: unknown): number {
    const index = this.add(snapshot);
    this.#snapshots.push(index);
    this.#hasPlatformObjects = true;
    return index;
  }

  /** Notes what an object's mark lists. It throws if any of that cannot move. */
  addMark(object: object, list: readonly unknown[]): void {
    const hasOthers = list.length > 1 || this.#moved.size > 0;
    this.#moves = true;
    this.#marked.push(object);
    for (const item of list) {
      checkMovable(item, { hasOthers });
      this.#moved.add(item as Transferable);
      if (!(item instanceof ArrayBuffer)) this.#hasPlatformObjects = true;
    }
  }

  /** Takes what moves away from the caller now, to be posted later, unless that is done. */
  detach(): void {
    if (this.#marked.length === 0) return;
    const parts = {
      values: this.#values,
      moved: [...this.#moved],
      copies: this.#copies,
    };
    const taken = this.#move((transfer) =>
      structuredClone(parts, { transfer })
    );
    this.#values = taken.values;
    this.#moved = new Set(taken.moved);
    this.#copies = taken.copies;
  }

  /** Sends a clone, and keeps them for another worker. */
  post(post: Post): void {
    if (!IS_DENO) return post(this.#outOfBand(this.#values), []);
    // Deno copies a buffer twice to clone it, so it is faster to move a copy.
    const moved = new Map<unknown, ArrayBuffer>();
    for (const copy of this.#copies) {
      moved.set(copy, copyOfBytes(new Uint8Array(copy)));
    }
    const values = this.#values.map((value) =>
      value instanceof ArrayBuffer ? moved.get(value) ?? value : value
    );
    post(this.#outOfBand(values), [...moved.values()]);
  }

  /** Sends them for the only time. */
  postOnce(post: Post): void {
    this.#move((transfer) => post(this.#outOfBand(this.#values), transfer));
    this.#isPosted = true;
  }

  /** Closes what was detached and what was copied, unless `postOnce` has sent them. */
  discard(): void {
    if (this.#isPosted) return;
    this.closeSnapshots();
    closeParts(this.#moved);
  }

  /** Left to the collector, each copy would be made in fresh pages. */
  freeCopies(): void {
    // A `detach` that is still to come would fail on a freed copy.
    if (this.#isPosted || this.#marked.length > 0) return;
    for (const copy of this.#copies) copy.transfer?.(0);
    this.#copies = [];
  }

  /** Closes only the copies of the platform's objects, and never what was to move. */
  closeSnapshots(): void {
    if (this.#snapshots.length === 0) return;
    closeParts(this.#snapshots.map((index) => this.#values[index]));
  }

  #outOfBand(values: unknown[]): OutOfBand {
    const endpoints = [...this.#moved].filter(isEndpoint);
    // Only where a port is read at once does a missing message show that it is lost.
    const isAtRisk = this.#hasPlatformObjects || !canReadPortsAtOnce();
    return { values, endpoints, isAtRisk };
  }

  /** `clone` has the runtime clone the values, and move what is in its list. */
  #move<R>(clone: (transfer: Transferable[]) => R): R {
    const moved = [...this.#moved];
    try {
      const result = clone(moved.concat(this.#copies));
      this.#marked.forEach(unmark);
      this.#marked = [];
      return result;
    } catch (cause) {
      throw moved.length > 0 ? moveError(moved, cause) : cause;
    } finally {
      // The clone has snapshots of its own.
      this.closeSnapshots();
    }
  }
}
