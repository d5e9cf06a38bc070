// The parts of one value that go by port. Some can go no other way: shared
// memory, objects of the platform, and all that moves. Long text and bytes may,
// where that is faster. The codec still walks the whole value, so the route
// changes neither what arrives nor what is refused.

import { isCloneable, kindOf } from "../../codec/structured/_kind.ts";
import type { Lifter } from "../../codec/structured/_lifter.ts";
import { Misfit } from "../../codec/structured/_misfit.ts";
import { IS_BUN, IS_DENO } from "../../internal/_runtime.ts";
import { PlainCopy } from "./_plain.ts";
import { canReadPortsAtOnce } from "./_port.ts";
import {
  checkMovable,
  checkNotPooled,
  listOf,
  moveError,
  mustMove,
  unmark,
} from "./_transfer.ts";

/** The kinds that `postMessage` copies or shares, and the codec does not. */
const NATIVE =
  /^(SharedArrayBuffer|Blob|File|CryptoKey|(WebAssembly\.)?(Module|Memory))$/;
/** Lifted text counts as a byte a unit, which must not stretch the limit far. */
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
  const isFast = (IS_BUN || IS_DENO) && canReadPortsAtOnce();
  return {
    minText: !isFast ? Infinity : IS_BUN ? 1024 : 32_768,
    minBytes: !canReadPortsAtOnce() ? Infinity : IS_BUN ? 32_768 : 131_072,
    clonesPlain: isFast && IS_BUN,
    plainTries: 0,
  };
}

export class Attachments implements Lifter {
  /** By the indexes that the message holds. */
  values: unknown[] | undefined = undefined;
  /** What the marks in the value have listed. */
  moved: Set<Transferable> | undefined = undefined;
  /** About how long the text and plain data among the values are. */
  size = 0;
  /** Whether the one value is the whole of what is sent. */
  isWhole = false;
  /** Whether any value can go only by port. */
  hasNatives = false;
  readonly #route: Route;
  #plain: PlainCopy | undefined = undefined;
  #marked: object[] | undefined = undefined;
  /** Buffers that were made here, and so can move if they are posted once. */
  #copies: ArrayBuffer[] | undefined = undefined;

  constructor(route: Route) {
    this.#route = route;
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
    if (!plain.isPlain) this.#plain = plain;
    else if (plain.size >= MIN_PLAIN && route.hasRoom?.() !== false) {
      this.noteSize(this.size = plain.size);
      this.isWhole = true;
      this.#add(copy);
      return undefined;
    }
    return copy;
  }

  /** Looking for plain data slows a small value, so that follows a large one. */
  noteSize(bytes: number): void {
    if (bytes >= MIN_PLAIN && this.#route.clonesPlain) {
      this.#route.plainTries = PLAIN_TRIES;
    }
  }

  visit(object: object): object {
    object = this.#plain?.copyOf(object) ?? object;
    const list = listOf(object);
    if (list === undefined) return object;
    (this.#marked ??= []).push(object);
    this.values ??= [];
    const moved = this.moved ??= new Set();
    for (const item of list) {
      checkMovable(item, list.length > 1 || moved.size > 0);
      moved.add(item as Transferable);
    }
    return object;
  }

  text(text: string): number {
    const { minText, hasRoom } = this.#route;
    const total = this.size + text.length;
    if (text.length < minText || total > MAX_TEXT || hasRoom?.() === false) {
      return -1;
    }
    this.size = total;
    return this.#add(text);
  }

  bytes(bytes: Uint8Array): number {
    if (bytes.length < this.#route.minBytes) return -1;
    const { buffer } = new Uint8Array(bytes);
    (this.#copies ??= []).push(buffer);
    return this.#add(buffer);
  }

  object(object: object, kind: string): number {
    if (!this.#isNative(object, kind)) return -1;
    this.hasNatives = true;
    return this.#add(object);
  }

  /** Takes what moves away from the caller now, to be posted later. */
  detach(): void {
    if (this.moved === undefined) return;
    this.#move((transfer) => {
      const [values, moved] = structuredClone([this.values, transfer], {
        transfer,
      });
      this.values = values;
      this.moved = new Set(moved as Transferable[]);
    });
  }

  /** Has `post` send the values for the only time, with the list of what moves. */
  postOnce(post: (values: unknown[], moved: Transferable[]) => void): void {
    this.#move((moved) =>
      post(this.values ?? [], moved.concat(this.#copies ?? []))
    );
  }

  #move(move: (moved: Transferable[]) => void): void {
    const moved = [...this.moved ?? []];
    try {
      move(moved);
    } catch (cause) {
      throw moved.length > 0 ? moveError(moved, cause) : cause;
    }
    this.#marked?.forEach(unmark);
    this.#marked = undefined;
  }

  #add(value: unknown): number {
    return (this.values ??= []).push(value) - 1;
  }

  #isNative(object: object, kind: string): boolean {
    if (ArrayBuffer.isView(object)) {
      const buffer = object.buffer as ArrayBuffer;
      if (this.moved?.has(buffer)) return checkNotPooled(buffer, object), true;
      return kindOf(Object.getPrototypeOf(buffer)) === "SharedArrayBuffer";
    }
    if (this.moved?.has(object as Transferable)) return true;
    if (!mustMove(kind)) return NATIVE.test(kind) && isCloneable(object);
    const advice = "; to move it, list it in WorkerPool.transfer";
    throw new Misfit(`an instance of ${kind}`, advice);
  }
}
