// The marks of `WorkerPool.transfer`, and what may be in their lists. Runtimes
// differ in what they refuse, and Deno loses the buffers of a list that fails.
// So all that can be checked is checked before anything moves.

import { textOf } from "../../blocking/_closed.ts";
import { kindOf } from "../../codec/structured/_kind.ts";
import { mustBe, show } from "../../internal/_check.ts";
import { orUndefined } from "../../internal/_or_undefined.ts";
import { nodeModule } from "../../internal/_runtime.ts";

const STREAMS = ["ReadableStream", "WritableStream", "TransformStream"];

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

/** Whether objects of this kind travel only by being moved. */
export function mustMove(kind: string): boolean {
  return kind === "MessagePort" || STREAMS.includes(kind);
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

/** No such length can be allocated, but a buffer that is pinned says so first. */
function isPinned(buffer: ArrayBuffer): boolean {
  try {
    buffer.transfer?.(Number.MAX_SAFE_INTEGER);
  } catch (error) {
    return error instanceof TypeError;
  }
  return false;
}

/** Throws unless `item` can move. `hasOthers` if its failure could lose others. */
export function checkMovable(item: unknown, hasOthers: boolean): void {
  const kind = kindOfItem(item);
  if (ArrayBuffer.isView(item)) {
    throw refusal(`a view, ${show(item)}; list its buffer instead`);
  } else if (kind === "ArrayBuffer") {
    const buffer = item as ArrayBuffer;
    if (!orUndefined(() => new Uint8Array(buffer, 0, 0))) {
      throw refusal("a detached ArrayBuffer");
    }
    checkNotPooled(buffer);
    if (hasOthers && isPinned(buffer)) {
      throw refusal("an ArrayBuffer that cannot be detached");
    }
  } else if (!mustMove(kind)) {
    throw refusal(`${show(item)}, which is no ArrayBuffer, port or stream`);
  } else {
    const { readable = item, writable = item } = Object(item);
    if (readable.locked || writable.locked) throw refusal(`a locked ${kind}`);
  }
}

/** The error for a list that the runtime has refused after all. */
export function moveError(list: readonly unknown[], cause: unknown): TypeError {
  const kinds = list.map(kindOfItem);
  const kind = kinds.find(mustMove) ?? kinds[0];
  const what = `an instance of ${kind} that this runtime cannot move`;
  return refusal(`${what} (${textOf(cause)})`, { cause });
}
