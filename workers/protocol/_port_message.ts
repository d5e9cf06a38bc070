// A task, an answer or a reply that goes whole by one worker's port. It is one flat array,
// as that is what Bun and Deno post fastest.
//
//   [ the port's number | kind | id | serial | deadline | audience | name | form | content… ]

import { Packet } from "../../codec/for_workers.ts";
import { IS_BUN, orUndefined } from "../../internal/for_workers.ts";
import type { Attachments } from "./_attachments.ts";
import { lostPart } from "./_errors.ts";
import { type Body, copyOf, type MessageKind } from "./_message.ts";
import { discardOutOfBand, type OutOfBand } from "./_out_of_band.ts";
import { copyPlain, plainSize } from "./_plain.ts";
import type { FlatMessage, PostOptions } from "./_port.ts";
import type { Thresholds } from "./_thresholds.ts";

const KIND = 1;
const ID = 2;
const SERIAL = 3;
const DEADLINE = 4;
const AUDIENCE = 5;
const NAME = 6;
const FORM = 7;
const CONTENT = 8;

/** The content is the value. */
const PLAIN = 0;
/** The content is the elements of an array. One level less keeps Bun on its fast path. */
const ELEMENTS = 1;
/** The content is the codec's words, and then the out-of-band data of their attachments. */
const ENCODED = 2;
/** A fallback, for a message that could not be read. */
const LOST = 3;

/** The task is this worker's own: a broadcast's, or a reservation's. */
export const FOR_THIS_WORKER = 0;
/** The owner may also post the task to another worker, and the first claim wins. */
export const FOR_ANY_WORKER = 1;
/** Its input has moved here, so this worker has to run it, even if it is retiring. */
export const MOVED_HERE = 2;

export interface Header {
  readonly id: number;
  readonly serial: number;
  readonly deadline?: number;
  readonly audience?: number;
}

export interface Destination {
  post(message: FlatMessage, options?: PostOptions<FlatMessage>): void;
}

export interface Decoder {
  decode(packet: Packet, outOfBand: OutOfBand | undefined): Body;
}

function headOf(
  kind: MessageKind,
  header: Header,
  name: string | undefined,
  form: number,
): FlatMessage {
  const { id, serial, deadline = 0, audience = FOR_THIS_WORKER } = header;
  return [0, kind, id, serial, deadline, audience, name, form];
}

/** A message as its sender holds it. */
export interface Outgoing {
  /** About how much memory it takes. */
  readonly bytes: number;
  /** Whether anything in it moves, so that it can be posted only once. */
  readonly moves: boolean;
  post(port: Destination, header: Header): void;
  /** Takes what moves away from the caller, unless a post has done so. It may throw. */
  detach?(): void;
  /** For one that will not be posted again. */
  free?(): void;
}

/** Plain data, which the runtime clones. */
export class PlainMessage implements Outgoing {
  readonly bytes: number;
  readonly moves = false;
  readonly #kind: MessageKind;
  readonly #name: string | undefined;
  readonly #value: unknown;

  constructor(kind: MessageKind, { name, value }: Body, bytes: number) {
    this.#kind = kind;
    this.#name = name;
    this.#value = value;
    this.bytes = bytes;
  }

  /** There is none if the value is not plain data, or if the codec is faster for its size. */
  static of(
    kind: MessageKind,
    body: Body,
    thresholds: Thresholds,
  ): PlainMessage | undefined {
    const bytes = plainSize(body.value);
    if (bytes < thresholds.plain) return undefined;
    return new PlainMessage(kind, body, bytes);
  }

  /** One with a copy of the value, unless the runtime refuses that after all. */
  copy(): PlainMessage | undefined {
    return orUndefined(() => {
      const body = { name: this.#name, value: copyPlain(this.#value) };
      return new PlainMessage(this.#kind, body, this.bytes);
    });
  }

  post(port: Destination, header: Header): void {
    const value = this.#value;
    const isSpread = IS_BUN && Array.isArray(value);
    const message = headOf(
      this.#kind,
      header,
      this.#name,
      isSpread ? ELEMENTS : PLAIN,
    );
    if (isSpread) return port.post(message.concat(value), { isPlain: true });
    message.push(value);
    port.post(message, { isPlain: true });
  }
}

/** Any other value, as the codec has written it. */
export class EncodedMessage implements Outgoing {
  readonly bytes: number;
  readonly moves: boolean;
  readonly #kind: MessageKind;
  readonly #words: ArrayBuffer;
  readonly #attachments: Attachments | undefined;

  constructor(kind: MessageKind, words: Int32Array, attachments?: Attachments) {
    this.#kind = kind;
    this.#words = copyOf(words).buffer as ArrayBuffer;
    this.#attachments = attachments;
    this.bytes = this.#words.byteLength + (attachments?.size ?? 0);
    this.moves = attachments?.moves ?? false;
  }

  post(port: Destination, header: Header): void {
    if (this.moves) this.postOnce(port, header);
    else if (this.#attachments) {
      this.#attachments.post((outOfBand, transfer) =>
        this.#post(port, header, outOfBand, transfer)
      );
    } else this.#post(port, header, undefined, undefined);
  }

  detach(): void {
    this.#attachments?.detach();
  }

  free(): void {
    this.#attachments?.freeCopies();
  }

  /** It moves the copies that it has made, too. Returns the out-of-band data that went with it. */
  postOnce(port: Destination, header: Header): OutOfBand | undefined {
    let posted: OutOfBand | undefined;
    if (this.#attachments === undefined) this.post(port, header);
    this.#attachments?.postOnce((outOfBand, transfer) => {
      this.#post(port, header, outOfBand, transfer);
      posted = outOfBand;
    });
    return posted;
  }

  #post(
    port: Destination,
    header: Header,
    outOfBand: OutOfBand | undefined,
    transfer: Transferable[] | undefined,
  ): void {
    const message = headOf(this.#kind, header, undefined, ENCODED);
    const fallback = outOfBand?.isAtRisk
      ? headOf(this.#kind, header, undefined, LOST)
      : undefined;
    message.push(this.#words, outOfBand);
    port.post(message, { transfer, fallback });
  }
}

/** A message as it has arrived. */
export class Incoming<Kind extends MessageKind> {
  readonly kind: Kind;
  readonly id: number;
  readonly serial: number;
  readonly deadline: number;
  readonly audience: number;
  outOfBand: OutOfBand | undefined;
  heapIndex = 0;
  readonly #message: FlatMessage;

  constructor(message: FlatMessage) {
    this.#message = message;
    this.kind = message[KIND] as Kind;
    this.id = message[ID] as number;
    this.serial = message[SERIAL] as number;
    this.deadline = message[DEADLINE] as number;
    this.audience = message[AUDIENCE] as number;
    this.outOfBand = message[FORM] === ENCODED
      ? message[CONTENT + 1] as OutOfBand | undefined
      : undefined;
  }

  /** `label` names the value in the error for a message that could not be read. */
  open(decoder: Decoder, label: string): Body | Error {
    const message = this.#message;
    const form = message[FORM];
    if (form === LOST) return lostPart(label);
    if (form === ENCODED) {
      const packet = new Packet(message[CONTENT] as ArrayBuffer);
      return decoder.decode(packet, this.outOfBand);
    }
    const value = form === PLAIN ? message[CONTENT] : message.slice(CONTENT);
    return { name: message[NAME] as string | undefined, value };
  }

  /** For a message that will never be opened. */
  discard(): void {
    discardOutOfBand(this.outOfBand);
  }
}
