// A task or an answer, as it lies in a queue. The header can be set and read
// without decoding the rest.
//
//   [ length | id | kind | flags | sender | detail | name, if any | value, if any ]

import { type PacketFormat, SizedFormat } from "../../codec/_format.ts";
import { Packet } from "../../codec/_packet.ts";
import { string } from "../../codec/string.ts";
import { Structured } from "../../codec/structured/mod.ts";
import type { Attachments } from "./_attachments.ts";

export const ID = 1;
export const KIND = 2;
export const FLAGS = 3;
/** The number of the worker, in a message from one. */
export const SENDER = 4;
/**
 * In a task, the low bits of its deadline on the wall clock, or 0 for none. In a
 * callback, a serial number, which is the id of its reply.
 */
export const DETAIL = 5;
export const HEADER_WORDS = 6;

// The kinds of message. One of the first three ends each task that was claimed,
// and one replies to each callback.

export const RESULT = 0;
export const FAILURE = 1;
/**
 * A task was past its deadline, a reservation has ended or must go to another
 * worker, or a callback's call was cancelled.
 */
export const NO_RESULT = 2;
/** Asks for the attachments of a task. */
export const FETCH = 3;
/** What a task wrote to the stream that the message names. */
export const OUTPUT = 4;
/** What a generator yielded, or the grant of a reservation. */
export const ITEM = 5;
export const CALLBACK = 6;
export const SYNC_CALLBACK = 7;
/** These three are tasks. */
export const TASK = 8;
export const STREAM = 9;
export const RESERVE = 10;

const HAS_NAME = 1;
const HAS_VALUE = 2;
export const HAS_ATTACHMENTS = 4;
/** The value is the first attachment. */
const IS_ATTACHED = 8;
/** The header is followed only by a pointer to the whole message. */
export const IS_POINTER = 16;

/** Up to here, text may take more bytes than its UTF-8, where that is faster. */
const SPARE_BYTES = 33_554_432;

export interface Message {
  readonly kind: number;
  readonly name: string | undefined;
  readonly value: unknown;
  /** Names the value in an error. */
  readonly label: string;
  readonly attachments: Attachments;
}

export interface Contents {
  readonly kind: number;
  readonly name: string | undefined;
  readonly value: unknown;
}

/** It reads a message as its packet, since the header says how to go on. */
export class MessageFormat extends SizedFormat<Message | Packet> {
  readonly #name = string() as PacketFormat<string>;
  readonly #value = new Structured<unknown>("structured", undefined);

  write(packet: Packet, message: Message): void {
    const { kind, name, label, attachments } = message;
    const value = attachments.prepare(message.value);
    packet.at = 4 * HEADER_WORDS;
    packet.spareEnd = SPARE_BYTES;
    if (name !== undefined) this.#name.write(packet, name, "the task's name");
    if (value !== undefined) {
      this.#value.write(packet, value, label, attachments);
      attachments.noteSize(packet.at);
    }
    packet.words[KIND] = kind;
    packet.words[FLAGS] = (name === undefined ? 0 : HAS_NAME) |
      (value === undefined ? 0 : HAS_VALUE) |
      (attachments.isWhole ? IS_ATTACHED : 0) |
      (attachments.values === undefined ? 0 : HAS_ATTACHMENTS);
  }

  read(packet: Packet): Packet {
    return packet;
  }

  decode(packet: Packet, attachments: unknown[] | undefined): Contents {
    const flags = packet.words[FLAGS]!;
    packet.at = 4 * HEADER_WORDS;
    return {
      kind: packet.words[KIND]!,
      name: flags & HAS_NAME ? this.#name.read(packet) : undefined,
      value: flags & HAS_VALUE
        ? this.#value.read(packet, attachments)
        : flags & IS_ATTACHED
        ? attachments![0]
        : undefined,
    };
  }
}

/** A copy that outlives the next use of its queue. */
export function copyOf({ words }: Packet): Packet {
  return new Packet(words.slice(0, words[0]).buffer);
}

/** The `DETAIL` of a task that must start within `timeout`. */
export function deadlineIn(timeout: number): number {
  return timeout < 2 ** 30 ? (Date.now() + Math.ceil(timeout) + 1) | 1 : 0;
}

export function isPast(deadline: number): boolean {
  return deadline !== 0 && (Date.now() - deadline | 0) > 0;
}
