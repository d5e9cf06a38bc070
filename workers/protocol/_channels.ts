// Ports and streams that have moved to another thread. Their other end stays
// behind, and waits for as long as they are open. So one that never reaches the
// user's code has to be closed.

import { kindOf } from "../../codec/for_workers.ts";

export type Channel =
  | MessagePort
  | ReadableStream
  | WritableStream
  | TransformStream;

/** The attachments of one message, as a port carries them. */
export interface Parcel {
  /** By the indexes that the message holds. */
  readonly values: unknown[];
  /** The ports and streams that moved with it. */
  readonly channels: Channel[];
  /** Whether the other side may fail to read it, so that it needs a fallback. */
  readonly isAtRisk: boolean;
}

/** A fallback has "lost" in the place of its message's parcel. */
export type ArrivedParcel = Parcel | "lost";

const KINDS = [
  "MessagePort",
  "ReadableStream",
  "WritableStream",
  "TransformStream",
];

/** By value that has arrived, the channels that came with it. */
const channelsByValue = /* @__PURE__ */ new WeakMap<object, Channel[]>();

export function isChannelKind(kind: string): boolean {
  return KINDS.includes(kind);
}

export function isChannel(item: object): item is Channel {
  return isChannelKind(kindOf(Object.getPrototypeOf(item)));
}

export function isPort(channel: Channel): channel is MessagePort {
  return "postMessage" in channel;
}

function streamsOf(channel: Channel): (ReadableStream | WritableStream)[] {
  if (isPort(channel)) return [];
  const isPair = "readable" in channel;
  return isPair ? [channel.readable, channel.writable] : [channel];
}

/** A stream is locked while it is read or written, also from another thread. */
export function isLocked(channel: Channel): boolean {
  return streamsOf(channel).some((stream) => stream.locked);
}

export function closeChannels(channels: readonly Channel[]): void {
  for (const channel of channels) {
    if (isPort(channel)) channel.close();
    for (const stream of streamsOf(channel)) {
      const reason = new Error(
        "It was moved with a call that ended without it",
      );
      const closing = "cancel" in stream
        ? stream.cancel(reason)
        : stream.abort(reason);
      // A stream that has already failed needs no closing.
      closing.catch(() => {});
    }
  }
}

/** For a parcel that has arrived, and that will never be decoded. */
export function discardParcel(parcel: ArrivedParcel | undefined): void {
  if (typeof parcel === "object") closeChannels(parcel.channels);
}

/** Lets `discard` find the channels that came with `value`. */
export function rememberChannels(value: unknown, channels: Channel[]): void {
  if (channels.length > 0) channelsByValue.set(value as object, channels);
}

/** For a value that has arrived, and that the user's code will never get. */
export function discard(value: unknown): void {
  closeChannels(channelsByValue.get(value as object) ?? []);
}
