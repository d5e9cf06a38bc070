// An ArrayBuffer or a view, to its bytes and back.

import { kindOf } from "./_kind.ts";
import { Uncloneable } from "./_uncloneable.ts";

const TYPES: readonly string[] = [
  "Uint8Array",
  "ArrayBuffer",
  "DataView",
  "Float32Array",
  "Float64Array",
  "Int32Array",
  "Uint32Array",
  "Int16Array",
  "Uint16Array",
  "Int8Array",
  "Uint8ClampedArray",
  "BigInt64Array",
  "BigUint64Array",
  "Float16Array",
];
const UINT8_ARRAY = 0;
const ARRAY_BUFFER = 1;

export function typeOfView(view: ArrayBufferView): number {
  // This getter knows the true type, whatever a subclass calls itself.
  const name = Reflect.get(Uint8Array.prototype, Symbol.toStringTag, view);
  return TYPES.indexOf(name ?? "DataView");
}

export function bytesOfView(view: ArrayBufferView, type: number): Uint8Array {
  const { buffer } = view;
  const isPrivate = buffer instanceof ArrayBuffer ||
    kindOf(Object.getPrototypeOf(buffer)) === "ArrayBuffer";
  // A copy would look the same, and silently no longer be shared.
  if (!isPrivate) throw new Uncloneable("a view of a SharedArrayBuffer");
  try {
    const { byteLength } = view;
    // A typed array that has lost its memory looks empty, until it is used.
    if (byteLength === 0 && TYPES[type] !== "DataView") {
      Uint8Array.prototype.at.call(view, 0);
    }
    if (type === UINT8_ARRAY) return view as Uint8Array;
    return new Uint8Array(buffer, view.byteOffset, byteLength);
  } catch {
    throw new Uncloneable("a view that is detached or out of bounds");
  }
}

/** What `newBinary` needs to make it again. */
export function partsOfBuffer(buffer: object): Parameters<typeof newBinary> {
  const get = (key: string): number =>
    Reflect.get(ArrayBuffer.prototype, key, buffer);
  try {
    const bytes = new Uint8Array(buffer as ArrayBuffer, 0, get("byteLength"));
    return [ARRAY_BUFFER, bytes, get("resizable") ? get("maxByteLength") : -1];
  } catch {
    throw new Uncloneable("a detached ArrayBuffer");
  }
}

/** `bytes` is given away. `maxByteLength` is -1 unless it is resizable. */
export function newBinary(
  type: number,
  bytes: Uint8Array,
  maxByteLength: number,
): object {
  if (type === UINT8_ARRAY) return bytes;
  if (type !== ARRAY_BUFFER) {
    return new (Reflect.get(globalThis, TYPES[type]!))(bytes.buffer);
  }
  if (maxByteLength < 0) return bytes.buffer;
  const buffer = new ArrayBuffer(bytes.length, { maxByteLength });
  new Uint8Array(buffer).set(bytes);
  return buffer;
}
