// Messages in shared memory, on the inside of a `BlockingQueue`. The words that it
// gives are good until its next use.
//
// Every idle worker looks at the next task, and any may remove it once it has
// been claimed. So the cell of a long task holds only its header and a pointer.
// The chain behind that stays the owner's, which frees it when the task is over.

import { planOfQueue, SharedCore } from "../../blocking/for_workers.ts";
import type { Packet } from "../../codec/for_workers.ts";
import type { Handle } from "../../internal/for_workers.ts";
import { type Overflow, reopenWith } from "../../store/for_workers.ts";
import { attemptOrWait, type SharedLine } from "../../wait/for_workers.ts";
import {
  type Body,
  hasParcel,
  HEADER_WORDS,
  isPointer,
  kindOfMessage,
  type Message,
  MessageFormat,
  type MessageKind,
  pointerTo,
} from "./_message.ts";
import type { Parcel } from "./_parcel.ts";

/** The sender keeps the messages that do not fit, whatever the pool's capacity. */
export const QUEUE_CAPACITY = 1024;

/** A message goes in, and comes out as its packet. */
type Item = Message<MessageKind> | Packet;

/** @typeParam Kind The kinds of message that it carries. */
export class MessageQueue<Kind extends MessageKind> {
  /** Where a reader waits for a message. */
  readonly filled: SharedLine;
  /** Where a sender waits for room. */
  readonly drained: SharedLine;
  readonly #format = new MessageFormat("message", undefined);
  readonly #queue: SharedCore<Item>;
  readonly #store: Overflow;
  readonly #cellWords: number;

  /** A new queue, or the one that `handle` names. */
  constructor(handle?: Handle, byteCapacity?: number) {
    const codec = this.#format;
    const options = handle
      ? reopenWith<Item>("BlockingQueue", handle, codec)
      : { capacity: QUEUE_CAPACITY, byteCapacity, codec };
    const plan = planOfQueue<Item>(options);
    this.#queue = new SharedCore(plan);
    // Whoever gives a `byteCapacity` has another way for a message that never fits.
    if (byteCapacity) plan.maxBytes = Infinity;
    this.#store = this.#queue.store as Overflow;
    this.#cellWords = plan.cellWords;
    this.filled = this.#queue.filled;
    this.drained = this.#queue.drained;
  }

  get handle(): Handle {
    return this.#queue.items.handle;
  }

  /** Throws if the value cannot travel. The sender fills in the header. */
  encode(message: Message<Kind>): Int32Array {
    try {
      return this.#queue.pack(message) as Int32Array;
    } catch (refusal) {
      message.attachments.closeSnapshots();
      throw refusal;
    }
  }

  kindOf(words: Int32Array): Kind {
    return kindOfMessage(words) as Kind;
  }

  decode(packet: Packet, parcel: Parcel | undefined): Body {
    return this.#format.decode(packet, parcel);
  }

  /** Adds a message if there is room, also ahead of those that wait for some. */
  tryPut(words: Int32Array): boolean {
    return this.#queue.put(words, "never evict");
  }

  /** Adds a message behind those that wait. Returns a promise if it has to wait. */
  send(words: Int32Array): Promise<void> | undefined {
    if (!this.drained.first && this.tryPut(words)) return undefined;
    return attemptOrWait(this.#queue.putting(words));
  }

  receive(): Packet | undefined {
    return this.#queue.take() as Packet | undefined;
  }

  /** Rejects the sends that wait. */
  close(): void {
    this.#queue.close(undefined);
  }

  // The rest is for the task queue, which has one producer.

  /** What to give `tryPut` for a task, unless there is no room. */
  cellFor(task: Int32Array): Int32Array | undefined {
    const isShort = task[0]! <= this.#cellWords;
    // A chain or a parcel goes ahead of `tryPut`, which must then not fail.
    const mustFit = !isShort || hasParcel(task);
    if (mustFit && this.#store.isFull()) return undefined;
    if (isShort) return task;
    const pointer = this.#store.chunks.store(task);
    return pointer && pointerTo(task, pointer);
  }

  /** Frees the chain of a cell, if it has one. */
  free(cell: Int32Array): void {
    if (isPointer(cell)) this.#store.chunks.free(cell.subarray(HEADER_WORDS));
  }

  /** The first cell, which stays in the queue. */
  peek(): Int32Array | undefined {
    return this.#store.peek() as Int32Array | undefined;
  }

  /** Removes the cell that `peek` gave, unless another thread has. */
  removePeeked(): void {
    this.#store.remove(this.#store.ticket());
  }

  /**
   * The task in a cell, which it may overwrite. The task is junk if the owner has
   * freed its chain meanwhile.
   */
  taskIn(cell: Int32Array): Packet {
    const words = isPointer(cell)
      ? this.#store.follow(cell.subarray(HEADER_WORDS))
      : cell;
    return this.#queue.coder.decode(words) as Packet;
  }
}
