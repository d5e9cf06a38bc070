// Encodes a worker's answers, and sends each by its route.

import { orUndefined } from "../../internal/for_workers.ts";
import {
  type AnswerKind,
  AttachmentExtractor,
  type Attachments,
  type Body,
  canReadPortsAtOnce,
  EncodedMessage,
  ID,
  MessageQueue,
  PlainMessage,
  postedHeader,
  SENDER,
  SERIAL,
  thresholdsOfAnswers,
} from "../protocol/mod.ts";
import type { OpenEndpoints } from "./_open_endpoints.ts";
import type { Connection } from "./_parent.ts";

/** What an answer carries, beside its kind and the id of its task. */
export interface Payload extends Body {
  /** Names the value in an error. */
  readonly label: string;
}

export const NO_PAYLOAD: Payload = {
  name: undefined,
  value: undefined,
  label: "",
};

export class Outbox {
  readonly queue: MessageQueue<AnswerKind>;
  readonly #connection: Connection;
  readonly #endpoints: OpenEndpoints;
  readonly #thresholds = thresholdsOfAnswers();
  #lastSerial = 0;

  constructor(connection: Connection, endpoints: OpenEndpoints) {
    this.queue = new MessageQueue(connection.setup.answers);
    this.#connection = connection;
    this.#endpoints = endpoints;
  }

  /**
   * Gives the words that have to go into the queue next. If the answer goes by port, it
   * has been posted, and they are only its header. It throws if the value cannot travel.
   */
  encode(kind: AnswerKind, id: number, payload: Payload): Int32Array {
    const { name, value, label } = payload;
    const plain = PlainMessage.of(kind, payload, this.#thresholds);
    // The port refuses a proxy, which the codec then takes.
    const header = plain && orUndefined(() => this.#postPlain(kind, id, plain));
    if (header) return header;
    const extractor = new AttachmentExtractor(this.#thresholds);
    const words = this.queue.encode({ kind, name, value, label, extractor });
    const { attachments } = extractor;
    this.#address(words, id);
    return attachments ? this.#postEncoded(words, attachments) : words;
  }

  /** Sends what `encode` gave. Returns a promise if it has to wait for room. */
  send(words: Int32Array): Promise<void> | undefined {
    if (this.queue.trySend(words)) return undefined;
    return this.queue.send(this.shorten(words));
  }

  /** For an answer that has found no room. A long one goes by port, where it can. */
  shorten(words: Int32Array): Int32Array {
    const staysWhole = this.queue.fitsCell(words) || !canReadPortsAtOnce();
    return staysWhole ? words : this.#postEncoded(words, undefined);
  }

  #address(words: Int32Array, id: number): Int32Array {
    this.#lastSerial = this.#lastSerial + 1 | 0;
    words[ID] = id;
    words[SENDER] = this.#connection.setup.number;
    words[SERIAL] = this.#lastSerial;
    return words;
  }

  #postPlain(
    kind: AnswerKind,
    id: number,
    message: PlainMessage,
  ): Int32Array {
    const header = this.#address(postedHeader(kind), id);
    message.post(this.#connection.port, { id, serial: header[SERIAL]! });
    return header;
  }

  #postEncoded(
    words: Int32Array,
    attachments: Attachments | undefined,
  ): Int32Array {
    const kind = this.queue.kindOf(words);
    const header = postedHeader(kind);
    for (const at of [ID, SENDER, SERIAL]) header[at] = words[at]!;
    const outOfBand = new EncodedMessage(kind, words, attachments)
      .postOnce(this.#connection.port, {
        id: words[ID]!,
        serial: words[SERIAL]!,
      });
    if (outOfBand) this.#endpoints.noteMovedOut(outOfBand.endpoints);
    return header;
  }
}
