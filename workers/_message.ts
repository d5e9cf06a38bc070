// A task or an answer, as it lies in a queue. The id is at a fixed word, so it
// can be set and read without decoding.
//
//   [ length | id | flags | name | value, unless it is undefined ]

import { planOfQueue } from "../blocking/_backings.ts";
import { SharedCore } from "../blocking/_shared_core.ts";
import { type PacketFormat, SizedFormat } from "../codec/_format.ts";
import type { Packet } from "../codec/_packet.ts";
import { string } from "../codec/string.ts";
import { structured } from "../codec/structured/mod.ts";
import type { Handle } from "../internal/types.ts";
import { reopenWith } from "../store/_plan.ts";

export const ID = 1;
const FLAGS = 2;
const NAME_BYTE = 12;

const HAS_NAME = 1;
const HAS_VALUE = 2;
const IS_ERROR = 4;

/** The owner keeps the tasks that do not fit, whatever the pool's capacity. */
const QUEUE_CAPACITY = 1024;

export interface Message {
  readonly id: number;
  /** Only a task has one. */
  readonly name: string | undefined;
  readonly value: unknown;
  readonly isError: boolean;
}

class MessageFormat extends SizedFormat<Message> {
  readonly #name = string() as PacketFormat<string>;
  readonly #value = structured() as PacketFormat<unknown>;

  write(packet: Packet, { id, name, value, isError }: Message): void {
    packet.words[ID] = id;
    packet.words[FLAGS] = (name === undefined ? 0 : HAS_NAME) |
      (value === undefined ? 0 : HAS_VALUE) | (isError ? IS_ERROR : 0);
    packet.at = NAME_BYTE;
    if (name !== undefined) this.#name.write(packet, name, "the task's name");
    const label = name === undefined ? "the task's result" : "the task's input";
    if (value !== undefined) this.#value.write(packet, value, label);
  }

  read(packet: Packet): Message {
    const flags = packet.words[FLAGS]!;
    packet.at = NAME_BYTE;
    return {
      id: packet.words[ID]!,
      name: flags & HAS_NAME ? this.#name.read(packet) : undefined,
      value: flags & HAS_VALUE ? this.#value.read(packet) : undefined,
      isError: (flags & IS_ERROR) !== 0,
    };
  }
}

/** A new queue of messages, or the one that `handle` names. */
export function messageQueue(handle?: Handle): SharedCore<Message> {
  const codec = new MessageFormat("message", undefined);
  return new SharedCore(planOfQueue(
    handle
      ? reopenWith("BlockingQueue", handle, codec)
      : { capacity: QUEUE_CAPACITY, codec },
  ));
}
