// A `BlockingQueue` of messages. What it gives is good until its next use.
//
// Every idle worker looks at the next task, and any may remove it once it has
// been claimed. So the cell of a long task holds only its header and a pointer.
// The chain behind that stays the owner's, which frees it when the call is over.

import { POINTER_WORDS } from "../../atomic/_chunks.ts";
import { planOfQueue } from "../../blocking/_backings.ts";
import { SharedCore } from "../../blocking/_shared_core.ts";
import type { Packet } from "../../codec/_packet.ts";
import { IS_DENO } from "../../internal/_runtime.ts";
import type { Handle } from "../../internal/types.ts";
import type { Overflow } from "../../store/_overflow.ts";
import { reopenWith } from "../../store/_plan.ts";
import { call } from "../../wait/_call.ts";
import {
  FLAGS,
  HAS_ATTACHMENTS,
  HEADER_WORDS,
  IS_POINTER,
  type Message,
  MessageFormat,
} from "./_message.ts";

/** The sender keeps the messages that do not fit, whatever the pool's capacity. */
export const QUEUE_CAPACITY = 1024;

export class MessageQueue extends SharedCore<Message | Packet> {
  readonly format: MessageFormat;
  readonly #cellWords: number;
  declare readonly store: Overflow;

  /** A new queue, or the one that `handle` names. */
  constructor(handle?: Handle) {
    const codec = new MessageFormat("message", undefined);
    const plan = planOfQueue(
      handle
        ? reopenWith("BlockingQueue", handle, codec)
        : { capacity: QUEUE_CAPACITY, codec },
    );
    plan.memory.isSparse = IS_DENO;
    super(plan);
    this.format = codec;
    this.#cellWords = plan.cellWords;
  }

  encode(message: Message): Int32Array {
    return this.pack(message) as Int32Array;
  }

  /** Adds a message behind those that wait. Returns a promise if it has to wait. */
  send(words: Int32Array): Promise<void> | undefined {
    if (!this.drained.first && this.put(words, false)) return undefined;
    return call(this.putting(words));
  }

  receive(): Packet | undefined {
    return this.take() as Packet | undefined;
  }

  /** For the one producer of tasks: what to `put`, unless there is no room. */
  cellOf(task: Int32Array): Int32Array | undefined {
    const isShort = task[0]! <= this.#cellWords;
    // A chain or attachments go ahead of the `put`, which must then not fail.
    const mustFit = !isShort || task[FLAGS]! & HAS_ATTACHMENTS;
    if (mustFit && this.store.isFull()) return undefined;
    if (isShort) return task;
    const pointer = this.store.chunks.store(task);
    if (pointer === undefined) return undefined;
    const cell = task.slice(0, HEADER_WORDS + POINTER_WORDS);
    cell.set(pointer, HEADER_WORDS);
    cell[0] = cell.length;
    cell[FLAGS]! |= IS_POINTER;
    return cell;
  }

  /** The task in a cell. It is junk if the owner has freed it meanwhile. */
  taskIn(cell: Int32Array): Packet {
    const words = cell[FLAGS]! & IS_POINTER
      ? this.store.follow(cell.subarray(HEADER_WORDS))
      : cell;
    return this.coder.decode(words) as Packet;
  }

  free(cell: Int32Array): void {
    if ((cell[FLAGS]! & IS_POINTER) === 0) return;
    this.store.chunks.free(cell.subarray(HEADER_WORDS));
  }
}
