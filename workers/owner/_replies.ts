// The replies to one worker's callbacks. They go by a queue, which a worker in a
// browser can read while it blocks, and by port if the queue cannot carry them.

import {
  asError,
  AttachmentExtractor,
  canReadPortsAtOnce,
  EncodedMessage,
  MessageQueue,
  type OutcomeKind,
  PlainMessage,
  SERIAL,
  thresholdsOfAnswers,
} from "../protocol/mod.ts";
import type { ThreadPort } from "./_thread_port.ts";

const LABEL = "the callback's result";

/** A task's call of a callback. It has to get exactly one reply. */
export interface Request {
  reply(kind: OutcomeKind, value: unknown): void;
}

interface Address {
  readonly serial: number;
  /** Whether the worker blocks until the reply. */
  readonly isSync: boolean;
}

export class Replies {
  readonly #port: ThreadPort;
  readonly #thresholds = thresholdsOfAnswers();
  /** It is made only once a call has callbacks. */
  #queue: MessageQueue<OutcomeKind> | undefined = undefined;
  #syncRequests = 0;
  #isClosed = false;

  constructor(port: ThreadPort) {
    this.#port = port;
  }

  /** Whether the worker is blocked until it gets a reply. */
  get isAwaitedSync(): boolean {
    return this.#syncRequests > 0;
  }

  /** Tells the worker where its replies will come. */
  open(): void {
    this.#queue ??= new MessageQueue();
    this.#port.post({ kind: "replies", queue: this.#queue.handle });
  }

  close(): void {
    this.#isClosed = true;
    this.#queue?.close();
  }

  newRequest(address: Address): Request {
    if (address.isSync) this.#syncRequests++;
    return {
      reply: (kind, value) => {
        if (address.isSync) this.#syncRequests--;
        this.#reply(address, kind, value);
      },
    };
  }

  #reply(address: Address, kind: OutcomeKind, value: unknown): void {
    if (this.#isClosed) return;
    try {
      this.#send(address, kind, value);
    } catch (refusal) {
      return this.#reply(address, "failure", asError(refusal));
    }
    this.#port.wakeWorker();
  }

  #send({ serial, isSync }: Address, kind: OutcomeKind, value: unknown): void {
    const queue = this.#queue!;
    const header = { id: 0, serial };
    const body = { name: undefined, value };
    const plain = PlainMessage.of(kind, body, this.#thresholds)?.copy();
    if (plain) return plain.post(this.#port, header);
    const extractor = new AttachmentExtractor(this.#thresholds);
    const message = { kind, name: undefined, value, label: LABEL, extractor };
    const words = queue.encode(message);
    const { attachments } = extractor;
    words[SERIAL] = serial;
    if (isSync && !canReadPortsAtOnce()) {
      if (attachments) {
        attachments.closeSnapshots();
        throw new TypeError(`Cannot callSync: ${LABEL} needs a port; use call`);
      }
      // It rejects only if the worker has ended.
      queue.send(words)?.catch(() => {});
    } else if (attachments || !queue.tryPut(words)) {
      new EncodedMessage(kind, words, attachments).postOnce(this.#port, header);
    }
  }
}
