// A task, an answer or a reply, as the codec writes it. The header can be set and read
// without decoding the rest.
//
//   [ length | id | kind | flags | sender | serial | deadline | name? | value? ]

import {
  Packet,
  type PacketFormat,
  SizedFormat,
  string,
  Structured,
} from "../../codec/for_workers.ts";
import type { AttachmentExtractor } from "./_extractor.ts";
import { type OutOfBand, rememberOutOfBand } from "./_out_of_band.ts";

/** What the owner asks of a worker. */
export type TaskKind = "run" | "stream" | "reserve";

/**
 * How a task or a callback ends. There is no result for a task that was past its
 * deadline, for a reservation, and for a callback whose call was cancelled.
 */
export type OutcomeKind = "result" | "failure" | "no result";

/** What a worker sends to the owner. */
export type AnswerKind =
  | OutcomeKind
  /** The worker has begun a task from the queue, while tasks wait in its port. */
  | "rebalance"
  /** What a task printed, on the stream that the message names. */
  | "output"
  /** What a generator yielded. */
  | "item"
  | "callback"
  /** A callback for whose reply the worker blocks. */
  | "sync callback"
  /** The worker has claimed a reservation, and first has other tasks to finish. */
  | "draining"
  /** The worker is now reserved. */
  | "grant";

export type MessageKind = TaskKind | AnswerKind;

/** A header holds the index of its kind. The frequent ones come first. */
const KINDS: readonly MessageKind[] = [
  "run",
  "result",
  "item",
  "callback",
  "sync callback",
  "failure",
  "no result",
  "stream",
  "reserve",
  "draining",
  "grant",
  "rebalance",
  "output",
];

/** The id of the task that the message is, or is about. */
export const ID = 1;
const KIND = 2;
const FLAGS = 3;
/** In an answer, the number of its worker. */
export const SENDER = 4;
/** The owner numbers its tasks, and a worker its answers. A reply has its callback's. */
export const SERIAL = 5;
/** In a task, what `deadlineIn` gave, or `NO_DEADLINE`. */
export const DEADLINE = 6;
const HEADER_WORDS = 7;

const HAS_NAME = 1;
const HAS_VALUE = 2;
/** It is only a header, which stands for an answer in the port of its sender. */
const IS_POSTED = 4;

export const NO_DEADLINE = 0;

/** Up to here, text may take more bytes than its UTF-8, where that is faster. */
const SPARE_BYTES = 33_554_432;

/** What follows the header. */
export interface Body {
  /** The name of a task, a callback or an output stream. */
  readonly name: string | undefined;
  readonly value: unknown;
}

export interface Message<Kind extends MessageKind> extends Body {
  readonly kind: Kind;
  /** Names the value in an error. */
  readonly label: string;
  /** Collects the parts of the value that go by port. */
  readonly extractor: AttachmentExtractor;
}

/** It reads a message as its packet, since the header says how to go on. */
export class MessageFormat extends SizedFormat<Message<MessageKind> | Packet> {
  readonly #name = string() as PacketFormat<string>;
  readonly #value = new Structured<unknown>("structured", undefined);

  write(packet: Packet, message: Message<MessageKind>): void {
    const { kind, name, value, label, extractor } = message;
    let flags = 0;
    packet.at = 4 * HEADER_WORDS;
    packet.spareEnd = SPARE_BYTES;
    if (name !== undefined) {
      this.#name.write(packet, name, "the task's name");
      flags |= HAS_NAME;
    }
    if (value !== undefined) {
      this.#value.write(packet, value, label, extractor);
      flags |= HAS_VALUE;
    }
    packet.words[KIND] = KINDS.indexOf(kind);
    packet.words[FLAGS] = flags;
  }

  read(packet: Packet): Packet {
    return packet;
  }

  decode(packet: Packet, outOfBand: OutOfBand | undefined): Body {
    const flags = packet.words[FLAGS]!;
    packet.at = 4 * HEADER_WORDS;
    const name = flags & HAS_NAME ? this.#name.read(packet) : undefined;
    const value = flags & HAS_VALUE
      ? this.#value.read(packet, outOfBand?.values)
      : undefined;
    if (outOfBand) rememberOutOfBand(value, outOfBand);
    return { name, value };
  }
}

export function kindOfMessage(words: Int32Array): MessageKind {
  return KINDS[words[KIND]!]!;
}

export function isPosted(words: Int32Array): boolean {
  return (words[FLAGS]! & IS_POSTED) !== 0;
}

/** The header that stands for an answer which goes by port. */
export function postedHeader(kind: MessageKind): Int32Array {
  const words = new Int32Array(HEADER_WORDS);
  words[0] = HEADER_WORDS;
  words[KIND] = KINDS.indexOf(kind);
  words[FLAGS] = IS_POSTED;
  return words;
}

/** Whether serial number `a` was given out before `b`. They wrap. */
export function isBefore(a: number, b: number): boolean {
  return (a - b | 0) < 0;
}

/** A copy that outlives the next use of its queue. */
export function copyOf(words: Int32Array): Int32Array {
  return words.slice(0, words[0]);
}

/** For decoding words that `copyOf` made. */
export function packetOf(copy: Int32Array): Packet {
  return new Packet(copy.buffer as ArrayBuffer);
}

/** The low bits of the wall clock's time in `timeout`, which all threads share. */
export function deadlineIn(timeout: number): number {
  if (timeout >= 2 ** 30) return NO_DEADLINE;
  // It is made odd, so that it is never `NO_DEADLINE`.
  return (Date.now() + Math.ceil(timeout) + 1) | 1;
}

export function isPast(deadline: number): boolean {
  return deadline !== NO_DEADLINE && (Date.now() - deadline | 0) > 0;
}
