// Ports and streams that have moved to another thread. Their other end stays
// behind, and waits for as long as they are open. So one that never reaches the
// user's code has to be closed.

import { kindOf } from "../../codec/for_workers.ts";

export type Endpoint =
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

export function isEndpointKind(kind: string): boolean {
  return KINDS.includes(kind);
}

export function isEndpoint(item: object): item is Endpoint {
  return isEndpointKind(kindOf(Object.getPrototypeOf(item)));
}

export function isPort(endpoint: Endpoint): endpoint is MessagePort {
  return "postMessage" in endpoint;
}

function streamsOf(endpoint: Endpoint): (ReadableStream | WritableStream)[] {
  if (isPort(endpoint)) return [];
  const isPair = "readable" in endpoint;
  return isPair ? [endpoint.readable, endpoint.writable] : [endpoint];
}

/** A stream is locked while it is read or written, also from another thread. */
export function isLocked(endpoint: Endpoint): boolean {
  return streamsOf(endpoint).some((stream) => stream.locked);
}

export function closeEndpoint(endpoint: Endpoint): void {
  if (isPort(endpoint)) endpoint.close();
  for (const stream of streamsOf(endpoint)) {
    const reason = new Error("It was moved with a call that ended without it");
    const closing = "cancel" in stream
      ? stream.cancel(reason)
      : stream.abort(reason);
    // A stream that has already failed needs no closing.
    closing.catch(() => {});
  }
}
