// Messages in shared memory, on the inside of a `BlockingQueue`. The words that it
// gives are good until its next use.

import { SharedCore } from "../../blocking/for_workers.ts";
import type { Packet } from "../../codec/for_workers.ts";
import type { Handle } from "../../internal/for_workers.ts";
import { flatRing } from "../../mpmc/for_workers.ts";
import { planOf, reopenWith, withOverflow } from "../../store/for_workers.ts";
import { attemptOrWait, type SharedLine } from "../../wait/for_workers.ts";
import {
  type Body,
  kindOfMessage,
  type Message,
  MessageFormat,
  type MessageKind,
} from "./_message.ts";
import type { OutOfBand } from "./_out_of_band.ts";
import { canReadPortsAtOnce } from "./_port.ts";

/** The sender keeps the messages that do not fit, whatever the pool's capacity. */
export const QUEUE_CAPACITY = 1024;
/** For answers and replies that are longer than a cell. Beyond it, they go by port. */
const LONG_MESSAGE_BYTES = 2_097_152;
const STRUCTURE = "WorkerPool";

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
  readonly #cellWords: number;

  /** A new queue, or the one that `handle` names. */
  constructor(handle?: Handle) {
    const codec = this.#format;
    // A browser's thread cannot read its port while it blocks, so there all must fit.
    const byteCapacity = canReadPortsAtOnce() ? LONG_MESSAGE_BYTES : undefined;
    const options = handle
      ? reopenWith<Item>(STRUCTURE, handle, codec)
      : { capacity: QUEUE_CAPACITY, byteCapacity, codec };
    const plan = planOf<Item>(STRUCTURE, "plain calls", options);
    this.#queue = new SharedCore(plan, withOverflow(plan, flatRing(plan)));
    // A message that never fits is still encoded, for its port.
    plan.maxBytes = Infinity;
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
      message.extractor.attachments?.closeSnapshots();
      throw refusal;
    }
  }

  fitsCell(words: Int32Array): boolean {
    return words[0]! <= this.#cellWords;
  }

  kindOf(words: Int32Array): Kind {
    return kindOfMessage(words) as Kind;
  }

  decode(packet: Packet, outOfBand: OutOfBand | undefined): Body {
    return this.#format.decode(packet, outOfBand);
  }

  /** Adds a message if there is room, also ahead of those that wait for some. */
  tryPut(words: Int32Array): boolean {
    return this.#queue.putWithoutPause(words, "never evict");
  }

  /** Adds a message if there is room, and none waits for some. */
  trySend(words: Int32Array): boolean {
    return !this.drained.first && this.tryPut(words);
  }

  /** Adds a message behind those that wait. Returns a promise if it has to wait. */
  send(words: Int32Array): Promise<void> | undefined {
    if (this.trySend(words)) return undefined;
    return attemptOrWait(this.#queue.putting(words));
  }

  receive(): Packet | undefined {
    return this.#queue.takeWithoutPause() as Packet | undefined;
  }

  /** Rejects the sends that wait. */
  close(): void {
    this.#queue.close(undefined);
  }

  // The rest is for the task queue. Every idle worker looks at the next task, and any may
  // remove it once it has been claimed.

  /** The first message, which stays in the queue. */
  peek(): Int32Array | undefined {
    return this.#queue.store.peek() as Int32Array | undefined;
  }

  decodePeeked(words: Int32Array): Body {
    return this.decode(this.#queue.coder.decode(words) as Packet, undefined);
  }

  /** Removes the message that `peek` gave, unless another thread has. */
  removePeeked(): void {
    const { store } = this.#queue;
    store.remove(store.ticket());
  }
}
