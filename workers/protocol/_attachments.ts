// The parts of one value that the codec leaves to the port. Some can go no other way:
// shared memory, objects of the platform, and all that moves. Long text and bytes may,
// where that is faster. The codec has walked the whole value, so they change neither
// what arrives nor what is refused.

import {
  type Extractor,
  isPlatformKind,
  kindOf,
  platformCopyOf,
  Uncloneable,
} from "../../codec/for_workers.ts";
import { type Endpoint, isEndpoint, isEndpointKind } from "./_endpoints.ts";
import { closeParts, type OutOfBand } from "./_out_of_band.ts";
import { canReadPortsAtOnce } from "./_port.ts";
import type { Thresholds } from "./_thresholds.ts";
import {
  checkMovable,
  checkNotPooled,
  listOf,
  moveError,
  unmark,
} from "./_transfer.ts";

/** Against the codec's limit, extracted text counts only one byte a unit, so it is capped. */
const MAX_TEXT = 33_554_432;

export class Attachments implements Extractor {
  readonly #thresholds: Thresholds;
  /** By the indexes that the message holds. */
  #values: unknown[] | undefined = undefined;
  /** What the marks in the value have listed. */
  #moved: Set<Transferable> | undefined = undefined;
  #marked: object[] | undefined = undefined;
  /** Buffers that were made here, and so can move if they are posted once. */
  #copies: ArrayBuffer[] | undefined = undefined;
  /** The indexes of the copies that were made of the platform's objects. */
  #snapshots: number[] | undefined = undefined;
  #textLength = 0;
  #copiedBytes = 0;
  /** Whether any value is an object of the platform, and not just memory. */
  #hasPlatformObjects = false;
  #isPosted = false;

  constructor(thresholds: Thresholds) {
    this.#thresholds = thresholds;
  }

  /** Whether the message needs no out-of-band data. */
  get isEmpty(): boolean {
    return this.#values === undefined;
  }

  /** Whether anything moves, so that the out-of-band data can be posted only once. */
  get moves(): boolean {
    return this.#moved !== undefined;
  }

  /** Whether `discard` may have anything to close. */
  get needsDiscard(): boolean {
    return this.moves || this.#snapshots !== undefined;
  }

  /** About how much text and how many bytes were copied into it. */
  get size(): number {
    return this.#textLength + this.#copiedBytes;
  }

  /** Unless anything moves, it can be posted any number of times. */
  get outOfBand(): OutOfBand {
    const values = this.#values ?? [];
    // Only where a port is read at once does a missing message show that it is lost.
    const isAtRisk = this.#hasPlatformObjects || !canReadPortsAtOnce();
    return { values, endpoints: this.#endpoints(), isAtRisk };
  }

  visit(object: object): void {
    const list = listOf(object);
    if (list === undefined) return;
    this.#marked ??= [];
    this.#marked.push(object);
    this.#values ??= [];
    this.#moved ??= new Set();
    const hasOthers = list.length > 1 || this.#moved.size > 0;
    for (const item of list) {
      checkMovable(item, { hasOthers });
      this.#moved.add(item as Transferable);
      if (!(item instanceof ArrayBuffer)) this.#hasPlatformObjects = true;
    }
  }

  text(text: string): number {
    const total = this.#textLength + text.length;
    if (text.length < this.#thresholds.text || total > MAX_TEXT) return -1;
    this.#textLength = total;
    return this.#add(text);
  }

  bytes(bytes: Uint8Array): number {
    if (bytes.length < this.#thresholds.bytes) return -1;
    this.#copiedBytes += bytes.length;
    const { buffer } = new Uint8Array(bytes);
    this.#copies ??= [];
    this.#copies.push(buffer);
    return this.#add(buffer);
  }

  object(object: object, kind: string): number {
    if (this.#isSharedOrMoved(object)) return this.#add(object);
    if (ArrayBuffer.isView(object) || !isPlatformKind(kind)) return -1;
    if (isEndpointKind(kind) || kind === "OffscreenCanvas") {
      const advice = "; to move it, list it in WorkerPool.transfer";
      throw new Uncloneable(`an instance of ${kind}`, advice);
    }
    // The copy is what is posted, as the caller may change or close its own before then.
    const snapshot = platformCopyOf(object);
    if (snapshot === undefined) return -1;
    const index = this.#add(snapshot);
    this.#snapshots ??= [];
    this.#snapshots.push(index);
    this.#hasPlatformObjects = true;
    return index;
  }

  /** Takes what moves away from the caller now, to be posted later. */
  detach(): void {
    if (!this.moves) return;
    this.#move((transfer) => {
      const copies = this.#copies ?? [];
      const taken = structuredClone(
        { values: this.#values, transfer, copies },
        {
          transfer: [...transfer, ...copies],
        },
      );
      this.closeSnapshots();
      this.#values = taken.values;
      this.#moved = new Set(taken.transfer);
      this.#copies = taken.copies;
    });
  }

  /** Has `post` send the out-of-band data for the only time, with the list of what moves. */
  postOnce(
    post: (outOfBand: OutOfBand, transfer: Transferable[]) => void,
  ): void {
    this.#move((moved) =>
      post(this.outOfBand, moved.concat(this.#copies ?? []))
    );
    this.#isPosted = true;
    this.closeSnapshots();
  }

  /** Closes what `detach` took and what was copied, unless `postOnce` has sent them. */
  discard(): void {
    if (this.#isPosted) return;
    this.closeSnapshots();
    closeParts(this.#moved ?? []);
  }

  /** Left to the collector, each copy would be made in fresh pages. */
  freeCopies(): void {
    if (this.#isPosted) return;
    for (const copy of this.#copies ?? []) copy.transfer?.(0);
    this.#copies = undefined;
  }

  /** Closes only the copies that were made here, and never what was to move. */
  closeSnapshots(): void {
    if (this.#snapshots === undefined) return;
    closeParts(this.#snapshots.map((index) => this.#values![index]));
  }

  #endpoints(): Endpoint[] {
    return this.#moved ? [...this.#moved].filter(isEndpoint) : [];
  }

  #move(move: (moved: Transferable[]) => void): void {
    const moved = [...this.#moved ?? []];
    try {
      move(moved);
    } catch (cause) {
      this.closeSnapshots();
      throw moved.length > 0 ? moveError(moved, cause) : cause;
    }
    this.#marked?.forEach(unmark);
    this.#marked = undefined;
  }

  #add(value: unknown): number {
    this.#values ??= [];
    this.#values.push(value);
    return this.#values.length - 1;
  }

  #isSharedOrMoved(object: object): boolean {
    if (!ArrayBuffer.isView(object)) {
      return this.#moved?.has(object as Transferable) ?? false;
    }
    const buffer = object.buffer as ArrayBuffer;
    if (!this.#moved?.has(buffer)) {
      return kindOf(Object.getPrototypeOf(buffer)) === "SharedArrayBuffer";
    }
    checkNotPooled(buffer, object);
    return true;
  }
}
