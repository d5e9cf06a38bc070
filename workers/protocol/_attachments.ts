// The parts of one value that go by port. Some can go no other way: shared
// memory, objects of the platform, and all that moves. Long text and bytes may,
// where that is faster. The codec still walks the whole value, so the route
// changes neither what arrives nor what is refused.

import {
  isPlatformKind,
  kindOf,
  type Lifter,
  Misfit,
  platformCopyOf,
} from "../../codec/for_workers.ts";
import { IS_BUN, IS_DENO } from "../../internal/for_workers.ts";
import { type Channel, isChannel, isChannelKind } from "./_channels.ts";
import { closeParts, type Parcel } from "./_parcel.ts";
import { PlainCopy } from "./_plain.ts";
import { canReadPortsAtOnce } from "./_port.ts";
import {
  checkMovable,
  checkNotPooled,
  listOf,
  moveError,
  unmark,
} from "./_transfer.ts";

/** Against the codec's limit, lifted text counts only one byte a unit, so it is capped. */
const MAX_TEXT = 33_554_432;
const MIN_PLAIN = 1024;
const PLAIN_TRIES = 64;

/** What is worth sending by port, though shared memory could carry it. */
export interface Route {
  readonly minText: number;
  readonly minBytes: number;
  readonly clonesPlain: boolean;
  /** How many more values to check for being plain. */
  plainTries: number;
  /** Asked before text or plain data is lifted. */
  readonly hasRoom?: () => boolean;
}

/** The route of a value for one known thread. Node's ports are slow for text. */
export function routeToOne(): Route {
  const isServer = canReadPortsAtOnce();
  const route = {
    minText: Infinity,
    minBytes: isServer ? 131_072 : Infinity,
    clonesPlain: false,
    plainTries: 0,
  };
  if (isServer && IS_DENO) return { ...route, minText: 32_768 };
  if (isServer && IS_BUN) {
    return { ...route, minText: 1024, minBytes: 32_768, clonesPlain: true };
  }
  return route;
}

export class Attachments implements Lifter {
  readonly #route: Route;
  /** By the indexes that the message holds. */
  #values: unknown[] | undefined = undefined;
  /** What the marks in the value have listed. */
  #moved: Set<Transferable> | undefined = undefined;
  #marked: object[] | undefined = undefined;
  /** Buffers that were made here, and so can move if they are posted once. */
  #copies: ArrayBuffer[] | undefined = undefined;
  /** The indexes of the copies that were made of the platform's objects. */
  #snapshots: number[] | undefined = undefined;
  #plain: PlainCopy | undefined = undefined;
  #size = 0;
  #isWhole = false;
  #hasNatives = false;
  /** Whether any value is an object of the platform, and not just memory. */
  #hasPlatformObjects = false;
  #isPosted = false;

  constructor(route: Route) {
    this.#route = route;
  }

  /** Whether the message needs no parcel. */
  get isEmpty(): boolean {
    return this.#values === undefined;
  }

  /** Whether anything moves, so that the parcel can be posted only once. */
  get moves(): boolean {
    return this.#moved !== undefined;
  }

  /** Whether `discard` may have anything to close. */
  get needsDiscard(): boolean {
    return this.moves || this.#snapshots !== undefined;
  }

  /** About how long the text and plain data among the values are. */
  get size(): number {
    return this.#size;
  }

  /** Whether the one value is the whole of what is sent. */
  get isWhole(): boolean {
    return this.#isWhole;
  }

  /** Whether any value can go only by port. */
  get hasNatives(): boolean {
    return this.#hasNatives;
  }

  /** Unless anything moves, it can be posted any number of times. */
  get parcel(): Parcel {
    const values = this.#values ?? [];
    // Only where a port is read at once does a missing parcel show that it is lost.
    const isAtRisk = this.#hasPlatformObjects || !canReadPortsAtOnce();
    return { values, channels: this.#channels(), isAtRisk };
  }

  /** Returns what the codec is to write for `value`, if anything. */
  prepare(value: unknown): unknown {
    const route = this.#route;
    if (route.plainTries <= 0 || typeof value !== "object" || !value) {
      return value;
    }
    route.plainTries--;
    const plain = new PlainCopy();
    const copy = plain.copy(value);
    if (!plain.isPlain) {
      this.#plain = plain;
      return copy;
    }
    if (plain.size < MIN_PLAIN || route.hasRoom?.() === false) return copy;
    this.#size = plain.size;
    this.#isWhole = true;
    this.noteSize(plain.size);
    this.#add(copy);
    return undefined;
  }

  /** The check for plain data slows small values, so only those after a large one get it. */
  noteSize(bytes: number): void {
    if (bytes >= MIN_PLAIN && this.#route.clonesPlain) {
      this.#route.plainTries = PLAIN_TRIES;
    }
  }

  visit(original: object): object {
    const object = this.#plain?.copyOf(original) ?? original;
    const list = listOf(object);
    if (list === undefined) return object;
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
    return object;
  }

  text(text: string): number {
    const { minText, hasRoom } = this.#route;
    const total = this.#size + text.length;
    if (text.length < minText || total > MAX_TEXT || hasRoom?.() === false) {
      return -1;
    }
    this.#size = total;
    return this.#add(text);
  }

  bytes(bytes: Uint8Array): number {
    if (bytes.length < this.#route.minBytes) return -1;
    const { buffer } = new Uint8Array(bytes);
    this.#copies ??= [];
    this.#copies.push(buffer);
    return this.#add(buffer);
  }

  object(object: object, kind: string): number {
    if (this.#isSharedOrMoved(object)) {
      this.#hasNatives = true;
      return this.#add(object);
    }
    if (ArrayBuffer.isView(object) || !isPlatformKind(kind)) return -1;
    if (isChannelKind(kind) || kind === "OffscreenCanvas") {
      const advice = "; to move it, list it in WorkerPool.transfer";
      throw new Misfit(`an instance of ${kind}`, advice);
    }
    // The copy is what is posted, as the caller may change or close its own before then.
    const snapshot = platformCopyOf(object);
    if (snapshot === undefined) return -1;
    const index = this.#add(snapshot);
    this.#snapshots ??= [];
    this.#snapshots.push(index);
    this.#hasNatives = true;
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

  /** Has `post` send the parcel for the only time, with the list of what moves. */
  postOnce(post: (parcel: Parcel, transfer: Transferable[]) => void): void {
    this.#move((moved) => post(this.parcel, moved.concat(this.#copies ?? [])));
    this.#isPosted = true;
    this.closeSnapshots();
  }

  /** Closes what `detach` took and what was copied, unless `postOnce` has sent them. */
  discard(): void {
    if (this.#isPosted) return;
    this.closeSnapshots();
    closeParts(this.#moved ?? []);
  }

  /** Closes only the copies that were made here, and never what was to move. */
  closeSnapshots(): void {
    if (this.#snapshots === undefined) return;
    closeParts(this.#snapshots.map((index) => this.#values![index]));
  }

  #channels(): Channel[] {
    return this.#moved ? [...this.#moved].filter(isChannel) : [];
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
