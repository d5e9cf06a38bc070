// A worker's port, and what goes by it. Deno, Bun and Node read a port
// synchronously, also in a thread that blocks. A browser has only events.
//
// A message can be posted, and yet not be readable. A port then throws, delivers `null` or
// fires `messageerror`, and never tells which message it was. So one that is at risk is
// followed by a plain fallback with the same number, and the first of the two is delivered.

import {
  Deque,
  type Handle,
  IS_DENO,
  nodeModule,
  orUndefined,
} from "../../internal/for_workers.ts";
import type { ArrivedParcel } from "./_parcel.ts";

/**
 * What a worker is sent first, by its own `postMessage` or as its `workerData`.
 * A message is lost if nobody listens yet. So the owner follows it with probes,
 * which have no port, and a worker that gets a probe first asks for a new port.
 */
export interface Invitation {
  readonly sluice: {
    readonly status: SharedArrayBuffer;
    readonly port?: MessagePort;
  };
}

/** From a worker, by its own `postMessage`. Any makes the owner read the status. */
export const NOTICES = {
  listening: "sluice:listening",
  ready: "sluice:ready",
  idle: "sluice:idle",
  leaving: "sluice:leaving",
} as const;

/** The first message on a port. Its fallback is "lost". */
export interface Setup {
  readonly tasks: Handle;
  readonly answers: Handle;
  readonly claims: Handle;
  readonly seat: number;
  /** Tells the worker from the others that have had its seat. */
  readonly number: number;
  /** In a browser, the name of a lock that the worker holds while it lives. */
  readonly lock: string | undefined;
  readonly data: unknown;
}

/** From the owner to a worker, after the setup. The status counts them. */
export type ControlMessage =
  | OwnTask
  /** The parcel of a task in the queue. */
  | {
    readonly kind: "parcel";
    readonly id: number;
    readonly parcel: ArrivedParcel;
  }
  /** A parcel that was fetched could not be posted, so its task is cancelled. */
  | { readonly kind: "no parcel"; readonly id: number }
  | { readonly kind: "cancel"; readonly id: number }
  /** The queue in which the replies to callbacks will come. */
  | { readonly kind: "replies"; readonly queue: Handle }
  /** A reply which that queue could not carry. */
  | ({ readonly kind: "reply" } & PostedMessage)
  /** It asks for nothing but to be read. */
  | { readonly kind: "ping" };

/** A message that goes by port, and so has its parcel with it. */
export interface PostedMessage {
  readonly words: Int32Array;
  readonly parcel: ArrivedParcel | undefined;
}

/** A task for this worker alone. A broadcast's tasks share their words. */
export interface OwnTask extends PostedMessage {
  readonly kind: "task";
  readonly id: number;
  readonly deadline: number;
}

/** The parcel of the answer that has this serial number. */
export interface AnswerParcel {
  readonly serial: number;
  readonly parcel: ArrivedParcel;
}

/** From a worker. A string is what it is dying of, or empty if it has survived. */
export type WorkerMessage = AnswerParcel | string;

interface WorkerThreads {
  MessageChannel: typeof MessageChannel;
  receiveMessageOnPort(port: MessagePort): { message: unknown } | undefined;
}

function threads(): WorkerThreads | undefined {
  return nodeModule("worker_threads");
}

export function canReadPortsAtOnce(): boolean {
  return threads() !== undefined;
}

export function newChannel(): MessageChannel {
  return new (threads()?.MessageChannel ?? MessageChannel)();
}

/** A message and its number. Deno's is wrapped once more. */
type Envelope<Message> = [number: number, message: Message];

export interface PostOptions<Message> {
  readonly transfer?: Transferable[] | undefined;
  /** What is delivered instead, if the message cannot be read. */
  readonly fallback?: Message | undefined;
}

export class Port<In, Out> {
  /** Called where messages come as events. */
  onMessage: () => void = () => {};
  readonly #port: MessagePort;
  readonly #receive = threads()?.receiveMessageOnPort;
  readonly #arrived = new Deque<unknown>();
  #lastPosted = 0;
  #lastDelivered = 0;
  #isClosed = false;

  constructor(port: MessagePort) {
    this.#port = port;
    // From the start, as Node's event can come before the owner hears of a death.
    port.addEventListener("close", () => {
      this.#isClosed = true;
    });
    // A key that Deno receives before its `crypto` has loaded cannot be sent on.
    if (IS_DENO) Reflect.get(globalThis, "crypto");
    if (this.#receive) return;
    port.onmessage = ({ data }): void => {
      // `onMessage` is to find something, which here will be the fallback.
      if (data === null) return;
      this.#arrived.push(data);
      this.onMessage();
    };
  }

  post(message: Out, { transfer = [], fallback }: PostOptions<Out> = {}): void {
    this.#lastPosted++;
    this.#postEnvelope([this.#lastPosted, message], transfer);
    if (fallback) this.#postEnvelope([this.#lastPosted, fallback], []);
  }

  receive(): In | undefined {
    for (;;) {
      const raw = this.#nextReadable();
      if (raw === null) continue;
      // The loader posts a bare string.
      if (typeof raw !== "object") return raw as In | undefined;
      const envelope = IS_DENO ? (raw as [Map<0, unknown>])[0].get(0) : raw;
      const [number, message] = envelope as Envelope<In>;
      const isNeedlessFallback = number === this.#lastDelivered;
      this.#lastDelivered = number;
      if (!isNeedlessFallback) return message;
    }
  }

  /** Calls back once the other thread has ended, and drops what it posts. */
  onClose(callback: () => void): void {
    if (this.#isClosed) return callback();
    this.#port.addEventListener("close", callback);
    this.#port.onmessage = (): void => {};
    (this.#port as { unref?(): void }).unref?.();
  }

  close(): void {
    this.#port.close();
  }

  #postEnvelope(envelope: Envelope<Out>, transfer: Transferable[]): void {
    // Deno's receiver walks every element of a typed array, but not into a Map.
    // That walk also gives ports their Node methods, so the list stays outside the Map.
    const raw = IS_DENO ? [new Map([[0, envelope]]), transfer] : envelope;
    this.#port.postMessage(raw, transfer);
  }

  #nextReadable(): unknown {
    const receive = this.#receive;
    if (!receive) return this.#arrived.takeFirst();
    try {
      return receive(this.#port)?.message;
    } catch {
      // The next is its fallback, unless the port itself is broken.
      return orUndefined(() => receive(this.#port)?.message);
    }
  }
}
