// Ports and streams that have moved to another thread. Their other end stays
// behind, and waits for as long as they are open. So one that never reaches the
// user's code has to be closed.

import { kindOf } from "../../codec/for_workers.ts";

export type Channel =
  | MessagePort
  | ReadableStream
  | WritableStream
  | TransformStream;

const KINDS = [
  "MessagePort",
  "ReadableStream",
  "WritableStream",
  "TransformStream",
];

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

export function closeChannel(channel: Channel): void {
  if (isPort(channel)) channel.close();
  for (const stream of streamsOf(channel)) {
    const reason = new Error("It was moved with a call that ended without it");
    const closing = "cancel" in stream
      ? stream.cancel(reason)
      : stream.abort(reason);
    // A stream that has already failed needs no closing.
    closing.catch(() => {});
  }
}
