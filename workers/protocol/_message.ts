// A task, an answer or a reply, as it lies in a queue. The header can be set and
// read without decoding the rest.
//
//   [ length | id | kind | flags | sender | serial | deadline | name? | value? ]

import {
  Packet,
  type PacketFormat,
  SizedFormat,
  string,
  Structured,
} from "../../codec/for_workers.ts";
import type { Attachments } from "./_attachments.ts";
import { type Parcel, rememberParcel } from "./_parcel.ts";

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
  /** Asks for the parcel of a task that the worker has claimed. */
  | "fetch"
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
  "fetch",
  "output",
];

/** The id of the task that the message is, or is about. */
export const ID = 1;
const KIND = 2;
const FLAGS = 3;
/** In an answer, the number of its worker. */
export const SENDER = 4;
/** A worker numbers its answers. A parcel or a reply names one by that number. */
export const SERIAL = 5;
/** In a task, what `deadlineIn` gave, or `NO_DEADLINE`. */
export const DEADLINE = 6;
export const HEADER_WORDS = 7;

const HAS_NAME = 1;
const HAS_VALUE = 2;
const HAS_PARCEL = 4;
/** The value is the first attachment. */
const IS_ATTACHED = 8;
/** The header is followed only by a pointer to the whole message. */
const IS_POINTER = 16;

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
  readonly attachments: Attachments;
}

/** It reads a message as its packet, since the header says how to go on. */
export class MessageFormat extends SizedFormat<Message<MessageKind> | Packet> {
  readonly #name = string() as PacketFormat<string>;
  readonly #value = new Structured<unknown>("structured", undefined);

  write(packet: Packet, message: Message<MessageKind>): void {
    const { kind, name, label, attachments } = message;
    const value = attachments.prepare(message.value);
    let flags = 0;
    packet.at = 4 * HEADER_WORDS;
    packet.spareEnd = SPARE_BYTES;
    if (name !== undefined) {
      this.#name.write(packet, name, "the task's name");
      flags |= HAS_NAME;
    }
    if (value !== undefined) {
      this.#value.write(packet, value, label, attachments);
      attachments.noteSize(packet.at);
      flags |= HAS_VALUE;
    }
    if (attachments.isWhole) flags |= IS_ATTACHED;
    if (!attachments.isEmpty) flags |= HAS_PARCEL;
    packet.words[KIND] = KINDS.indexOf(kind);
    packet.words[FLAGS] = flags;
  }

  read(packet: Packet): Packet {
    return packet;
  }

  decode(packet: Packet, parcel: Parcel | undefined): Body {
    const flags = packet.words[FLAGS]!;
    packet.at = 4 * HEADER_WORDS;
    const name = flags & HAS_NAME ? this.#name.read(packet) : undefined;
    let value: unknown;
    if (flags & HAS_VALUE) value = this.#value.read(packet, parcel?.values);
    else if (flags & IS_ATTACHED) value = parcel!.values[0];
    if (parcel) rememberParcel(value, parcel);
    return { name, value };
  }
}

export function kindOfMessage(words: Int32Array): MessageKind {
  return KINDS[words[KIND]!]!;
}

export function hasParcel(words: Int32Array): boolean {
  return (words[FLAGS]! & HAS_PARCEL) !== 0;
}

export function isPointer(words: Int32Array): boolean {
  return (words[FLAGS]! & IS_POINTER) !== 0;
}

/** A cell that stands for `message`, which lies where `pointer` says. */
export function pointerTo(
  message: Int32Array,
  pointer: Int32Array,
): Int32Array {
  const cell = message.slice(0, HEADER_WORDS + pointer.length);
  cell.set(pointer, HEADER_WORDS);
  cell[0] = cell.length;
  cell[FLAGS]! |= IS_POINTER;
  return cell;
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
