// Argument checks. `action` completes the sentence "Cannot …".

import type { Handle, WaitOptions } from "./types.ts";

/** Leaves room for spare cells below 2²⁸, and so a slot two bits for its lap. */
export const MAX_CAPACITY = 250_000_000;

/** A short text for a value in an error message. Runs no user code. */
export function show(value: unknown): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(
        value.length > 40 ? `${value.slice(0, 40)}…` : value,
      );
    case "bigint":
      return `${value}n`;
    case "function":
      return "a function";
    case "object":
      if (value === null) return "null";
      return Array.isArray(value) ? "an array" : showObject(value);
    default:
      return String(value);
  }
}

function ownValue(object: unknown, key: string): unknown {
  return Object.getOwnPropertyDescriptor(Object(object), key)?.value;
}

function showObject(value: object): string {
  const Class = ownValue(Object.getPrototypeOf(value), "constructor");
  const name = ownValue(Class, "name");
  const hasClass = typeof name === "string" && name !== "" && name !== "Object";
  return hasClass ? `an instance of ${name}` : "an object";
}

export function mustBe(
  action: string,
  name: string,
  expected: string,
  value: unknown,
  Fault: new (message: string) => Error = TypeError,
): Error {
  const demand = `${name} must be ${expected}`;
  return new Fault(`Cannot ${action}: ${demand}, received ${show(value)}`);
}

/** What is expected of an object that only looks like this library's. */
export const OF_THIS_COPY = "from this copy of the library, not a second copy";

/** For a value that should be a number. */
export function faultOf(value: unknown): new (message: string) => Error {
  return typeof value === "number" ? RangeError : TypeError;
}

export function checkObject(action: string, name: string, it: unknown): void {
  if (typeof it !== "object" || !it) {
    throw mustBe(action, name, "an object", it);
  }
}

export function checkFunction(action: string, name: string, it: unknown): void {
  if (typeof it !== "function") throw mustBe(action, name, "a function", it);
}

export function checkCallback<F>(action: string, name: string, value: F): F {
  if (value !== undefined) checkFunction(action, name, value);
  return value;
}

/** For capacities and sizes: anything but 1 to `max` is a `RangeError`. */
export function checkSize(
  action: string,
  name: string,
  value: unknown,
  max: number = MAX_CAPACITY,
): number {
  if (typeof value !== "number" || !Number.isInteger(value) || value < 1) {
    throw mustBe(action, name, "a positive integer", value, RangeError);
  }
  if (value > max) {
    throw mustBe(action, name, `at most ${max}`, value, RangeError);
  }
  return value;
}

export function isHandle(value: unknown): value is Handle {
  const { buffers, structure } = Object(value);
  return Array.isArray(buffers) && typeof structure === "string";
}

export function checkOptions(structure: string, options: object): void {
  checkObject(`create ${structure}`, "options", options);
  if (!isHandle(options)) return;
  throw new TypeError(
    `Cannot create ${structure}: expected options, received a handle; open ` +
      `it with ${options.structure}.attach`,
  );
}

/** Checks the options that all structures with a capacity have. */
export function capacityOf(
  structure: string,
  options: { capacity?: number | undefined },
  fallback?: number,
): number {
  checkOptions(structure, options);
  const { capacity = fallback } = options;
  return checkSize(`create ${structure}`, "capacity", capacity);
}

/** For indexes and counts. `Infinity` passes where it is the `max`. */
export function checkInteger(
  action: string,
  name: string,
  value: unknown,
  min: number,
  max: number,
): void {
  const isInRange = typeof value === "number" && value >= min && value <= max;
  if (isInRange && Math.floor(value) === value) return;
  const range = max === Infinity ? `${min} or more` : `${min} to ${max}`;
  throw mustBe(action, name, `an integer, ${range}`, value, faultOf(value));
}

/** Checks a part of an array or typed array, and returns where it ends. */
export function checkSlice(
  action: string,
  array: ArrayLike<unknown>,
  start: number,
  end: number | undefined,
): number {
  const isList = ArrayBuffer.isView(array) || Array.isArray(array);
  const length = isList ? array.length : undefined;
  if (length === undefined) {
    const expected = "an array or typed array";
    throw mustBe(action, "the first argument", expected, array);
  }
  checkInteger(action, "start", start, 0, length);
  if (end === undefined) return length;
  checkInteger(action, "end", end, start, length);
  return end;
}

/** `undefined` means "empty" in every answer, so it cannot be an item. */
export function checkItem(value: unknown): void {
  if (value === undefined) {
    throw new TypeError(
      "Cannot enqueue undefined: it stands for an empty queue; use null",
    );
  }
}

export function checkDuration(
  action: string,
  name: string,
  value: unknown,
): void {
  if (value === undefined || (typeof value === "number" && value >= 0)) return;
  throw mustBe(action, name, "0 or more ms", value, faultOf(value));
}

export function checkFlag(action: string, name: string, value: unknown): void {
  if (value !== undefined && typeof value !== "boolean") {
    throw mustBe(action, name, "a boolean", value);
  }
}

function isSignal(value: unknown): boolean {
  return typeof (value as AbortSignal)?.addEventListener === "function";
}

export function checkWaitOptions(options: WaitOptions | undefined): void {
  if (options === undefined) return;
  checkObject("wait", "options", options);
  if (isSignal(options)) {
    throw new TypeError("Cannot wait: pass the signal as { signal }");
  }
  const { signal, timeout, persistent } = options;
  checkDuration("wait", "timeout", timeout);
  checkFlag("wait", "persistent", persistent);
  if (signal !== undefined && !isSignal(signal)) {
    throw mustBe("wait", "signal", "an AbortSignal", signal);
  }
}

/** Checks a wait's options, and throws the reason of an aborted signal. */
export function checkWait(options: WaitOptions | undefined): void {
  if (options === undefined) return;
  checkWaitOptions(options);
  if (options.signal?.aborted) throw options.signal.reason;
}

/**
 * Makes a test that throws unless `target` can hold a value unchanged. A plain
 * array needs none.
 */
export function fitCheck(
  target: ArrayLike<unknown>,
): ((value: unknown) => void) | undefined {
  if (Array.isArray(target)) {
    if (Object.isExtensible(target)) return undefined;
    throw new TypeError("Cannot dequeue: the target array is frozen or sealed");
  }
  const name = (target as Int32Array)[Symbol.toStringTag];
  const probe: unknown[] = Reflect.construct(globalThis[name], [1]);
  return (value: unknown): void => {
    const isSameType = typeof value === typeof probe[0];
    if (isSameType) probe[0] = value;
    if (isSameType && Object.is(probe[0], value)) return;
    const message = `Cannot dequeue: ${name} cannot hold ${show(value)}`;
    throw isSameType ? new RangeError(message) : new TypeError(message);
  };
}

/** The most items that a call returns. V8 cannot grow an array much further. */
export const MAX_ARRAY = 100_000_000;

export function checkCopy(size: number): void {
  checkInteger("make an array", "size", size, 0, MAX_ARRAY);
}
