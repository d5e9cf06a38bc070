// Copies a call's input, and so chooses its route.

import {
  AttachmentExtractor,
  type Attachments,
  copyOf,
  EncodedMessage,
  type MessageQueue,
  type Outgoing,
  PlainMessage,
  type TaskKind,
  thresholdsOfTasks,
} from "../protocol/mod.ts";

const LABEL = "the task's input";

export interface TaskInput {
  readonly kind: TaskKind;
  readonly name: string;
  readonly value: unknown;
  /** Whether it is for known workers, whose tasks all go by port. */
  readonly isAssigned: boolean;
}

/** It has words for the queue, or a message for a port. */
export interface EncodedInput {
  readonly words?: Int32Array;
  readonly message?: Outgoing;
  /** Set if the message has any. Nothing in them has moved yet. */
  readonly attachments?: Attachments | undefined;
}

export class Encoder {
  readonly #queue: MessageQueue<TaskKind>;
  readonly #thresholds = thresholdsOfTasks();

  constructor(queue: MessageQueue<TaskKind>) {
    this.#queue = queue;
  }

  /** The words of a "run" are good until the next call. Other kinds may be sent later. */
  encode(input: TaskInput): EncodedInput {
    const { kind, name, value, isAssigned } = input;
    const plain = PlainMessage.of(kind, input, this.#thresholds)?.copy();
    if (plain) return { message: plain };
    const extractor = new AttachmentExtractor(this.#thresholds);
    const words = this.#queue.encode({
      kind,
      name,
      value,
      label: LABEL,
      extractor,
    });
    const { attachments } = extractor;
    if (!attachments && !isAssigned && this.#queue.fitsCell(words)) {
      return { words: kind === "run" ? words : copyOf(words) };
    }
    const message = new EncodedMessage(kind, words, attachments);
    return { message, attachments };
  }
}
