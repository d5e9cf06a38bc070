// The parts that go beside a message's words. If the user's code never gets them, they are
// closed: the other end of a port or stream would wait for ever, and a camera or decoder
// stalls once too many of its `VideoFrame`s are open.

import { closeEndpoint, type Endpoint, isEndpoint } from "./_endpoints.ts";

/** The attachments of one message, as a port carries them. */
export interface OutOfBand {
  /** By the indexes that the message holds. */
  readonly values: unknown[];
  /** The ports and streams that moved with it. */
  readonly endpoints: Endpoint[];
  /** Whether the other side may fail to read it, so that it needs a fallback. */
  readonly isAtRisk: boolean;
}

type Closable = Endpoint | { close(): void };

/** By value that has arrived, the parts of its out-of-band data that can be closed. */
const closablesByValue = /* @__PURE__ */ new WeakMap<object, Closable[]>();

function isClosable(part: unknown): part is Closable {
  if (typeof part !== "object" || part === null) return false;
  return isEndpoint(part) || typeof Reflect.get(part, "close") === "function";
}

/** Closes those of `parts` that can be closed, each once. */
export function closeParts(parts: Iterable<unknown>): void {
  for (const part of new Set(parts)) {
    if (!isClosable(part)) continue;
    if (isEndpoint(part)) closeEndpoint(part);
    else part.close();
  }
}

function closablesOf({ values, endpoints }: OutOfBand): Closable[] {
  return values.filter(isClosable).concat(endpoints);
}

/** For out-of-band data that has arrived, and that will never be decoded. */
export function discardOutOfBand(outOfBand: OutOfBand | undefined): void {
  if (outOfBand) closeParts(closablesOf(outOfBand));
}

/** Lets `discardValue` find what came with `value`. */
export function rememberOutOfBand(value: unknown, outOfBand: OutOfBand): void {
  const closables = closablesOf(outOfBand);
  if (closables.length > 0) closablesByValue.set(value as object, closables);
}

/** For a value that has arrived, and that the user's code will never get. */
export function discardValue(value: unknown): void {
  const closables = closablesByValue.get(value as object);
  if (closables) closeParts(closables);
}
