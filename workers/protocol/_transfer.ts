// The marks of `WorkerPool.transfer`, and what may be in their lists. Runtimes
// differ in what they refuse, and Deno can lose the buffers of a list that fails.
// So all that can be checked is checked before anything moves.

import { isPlatformKind, kindOf } from "../../codec/for_workers.ts";
import {
  IS_DENO,
  keepsRefusedTransfers,
  mustBe,
  nodeModule,
  orUndefined,
  show,
} from "../../internal/for_workers.ts";
import { textOf } from "../../wait/for_workers.ts";
import { type Endpoint, isEndpointKind, isLocked } from "./_endpoints.ts";

const WASM_PAGE_BYTES = 65_536;
const PINNED = "an ArrayBuffer that cannot be detached";

const marks = /* @__PURE__ */ new WeakMap<object, readonly unknown[]>();
/** Spares a program that has no marks the search for them. */
let markCount = 0;

export function mark(value: unknown, list: unknown): void {
  if (typeof value !== "object" || value === null) {
    throw mustBe("transfer", "the value", "an object", value);
  }
  if (!Array.isArray(list)) {
    throw mustBe("transfer", "the list", "an array", list);
  }
  if (!marks.has(value)) markCount++;
  marks.set(value, [...list]);
}

export function listOf(value: object): readonly unknown[] | undefined {
  return markCount === 0 ? undefined : marks.get(value);
}

export function unmark(value: object): void {
  if (marks.delete(value)) markCount--;
}

function refusal(what: string, options?: ErrorOptions): TypeError {
  return new TypeError(`Cannot transfer: the list holds ${what}`, options);
}

function kindOfItem(item: unknown): string {
  return kindOf(Object.getPrototypeOf(Object(item)));
}

/** Whether Node shares `buffer` among small `Buffer`s, of which `view` may be one. */
function isPooled(buffer: ArrayBuffer, view?: ArrayBufferView): boolean {
  const { Buffer } = nodeModule<{
    Buffer: { poolSize: number; isBuffer(value: unknown): boolean };
  }>("buffer") ?? {};
  if (buffer.byteLength !== Buffer?.poolSize) return false;
  const { isMarkedAsUntransferable } = nodeModule<{
    isMarkedAsUntransferable?(buffer: ArrayBuffer): boolean;
  }>("worker_threads")!;
  // Node 20 does not tell, and would copy it in silence.
  return isMarkedAsUntransferable?.(buffer) ??
    (Buffer.isBuffer(view) && view!.byteLength < buffer.byteLength / 2);
}

export function checkNotPooled(of: ArrayBuffer, view?: ArrayBufferView): void {
  if (!isPooled(of, view)) return;
  throw refusal(
    "the memory of a pooled Buffer, which other Buffers share; leave it out",
  );
}

/**
 * Whether a buffer is the memory of a WebAssembly instance, and a list would lose
 * other buffers to it. The test costs V8 several full collections, so it is a last
 * resort: no such length can be allocated, but a pinned buffer says so first.
 */
function endangersOthers(buffer: ArrayBuffer): boolean {
  if (buffer.byteLength % WASM_PAGE_BYTES !== 0) return false;
  if (keepsRefusedTransfers()) return false;
  try {
    buffer.transfer?.(Number.MAX_SAFE_INTEGER);
  } catch (error) {
    return error instanceof TypeError;
  }
  return false;
}

/**
 * Only a move tells whether an object such as an `ImageBitmap` can. So that is left to
 * the runtime, except for Deno, which would lose the buffers beside one that cannot.
 */
function mayMove(kind: string): boolean {
  return !IS_DENO && isPlatformKind(kind) && kind !== "SharedArrayBuffer";
}

/** Throws unless `item` can move. `hasOthers` if its failure could lose others. */
export function checkMovable(
  item: unknown,
  { hasOthers }: { hasOthers: boolean },
): void {
  const kind = kindOfItem(item);
  if (ArrayBuffer.isView(item)) {
    throw refusal(`a view, ${show(item)}; list its buffer instead`);
  } else if (kind === "ArrayBuffer") {
    const buffer = item as ArrayBuffer;
    if (!orUndefined(() => new Uint8Array(buffer, 0, 0))) {
      throw refusal("a detached ArrayBuffer");
    }
    checkNotPooled(buffer);
    if (hasOthers && endangersOthers(buffer)) throw refusal(PINNED);
  } else if (isEndpointKind(kind)) {
    if (isLocked(item as Endpoint)) throw refusal(`a locked ${kind}`);
  } else if (!mayMove(kind)) {
    throw refusal(`${show(item)}, which is no ArrayBuffer, port or stream`);
  }
}

/** The error for a list that the runtime has refused after all. */
export function moveError(list: readonly unknown[], cause: unknown): TypeError {
  const text = textOf(cause);
  const others = list.map(kindOfItem).filter((kind) => kind !== "ArrayBuffer");
  // Deno and Bun say when a buffer is at fault.
  const isBufferAtFault = others.length === 0 ||
    /ArrayBuffer|WebAssembly/.test(text);
  const kinds = [...new Set(others)].join(" or ");
  const what = isBufferAtFault
    ? PINNED
    : `an instance of ${kinds} that this runtime cannot move`;
  return refusal(`${what} (${text})`, { cause });
}
