// A parcel, and what becomes of one that the user's code never gets. Its parts are then
// closed: the other end of a port or stream would wait for ever, and a camera or decoder
// stalls once too many of its `VideoFrame`s are open.

import { type Channel, closeChannel, isChannel } from "./_channels.ts";

/** The attachments of one message, as a port carries them. */
export interface Parcel {
  /** By the indexes that the message holds. */
  readonly values: unknown[];
  /** The ports and streams that moved with it. */
  readonly channels: Channel[];
  /** Whether the other side may fail to read it, so that it needs a fallback. */
  readonly isAtRisk: boolean;
}

type Closable = Channel | { close(): void };

/** By value that has arrived, the parts of its parcel that can be closed. */
const closablesByValue = /* @__PURE__ */ new WeakMap<object, Closable[]>();

function isClosable(part: unknown): part is Closable {
  if (typeof part !== "object" || part === null) return false;
  return isChannel(part) || typeof Reflect.get(part, "close") === "function";
}

/** Closes those of `parts` that can be closed, each once. */
export function closeParts(parts: Iterable<unknown>): void {
  for (const part of new Set(parts)) {
    if (!isClosable(part)) continue;
    if (isChannel(part)) closeChannel(part);
    else part.close();
  }
}

function closablesOf({ values, channels }: Parcel): Closable[] {
  return values.filter(isClosable).concat(channels);
}

/** For a parcel that has arrived, and that will never be decoded. */
export function discardParcel(parcel: Parcel | undefined): void {
  if (parcel) closeParts(closablesOf(parcel));
}

/** Lets `discardValue` find what came with `value`. */
export function rememberParcel(value: unknown, parcel: Parcel): void {
  const closables = closablesOf(parcel);
  if (closables.length > 0) closablesByValue.set(value as object, closables);
}

/** For a value that has arrived, and that the user's code will never get. */
export function discardValue(value: unknown): void {
  const closables = closablesByValue.get(value as object);
  if (closables) closeParts(closables);
}
