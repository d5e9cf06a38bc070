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

/** See `_port_message.ts`. The port puts its number in the first element. */
export type FlatMessage = unknown[];

/** From the owner to a worker, after the setup. The status counts them. */
export type ControlMessage =
  /** A task, or the reply to a callback. */
  | FlatMessage
  | { readonly kind: "cancel"; readonly id: number }
  /** The queue in which the replies to callbacks will come. */
  | { readonly kind: "replies"; readonly queue: Handle }
  /** It asks for nothing but to be read. */
  | { readonly kind: "ping" };

/** From a worker: an answer, or what it is dying of, which is empty if it has survived. */
export type WorkerMessage = FlatMessage | string;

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

/** A flat message, or any other behind its number. */
type Envelope = [number: number, ...rest: unknown[]];

export interface PostOptions<Message> {
  readonly transfer?: Transferable[] | undefined;
  /** What is delivered instead, if the message cannot be read. */
  readonly fallback?: Message | undefined;
  /** Whether it is plain data. */
  readonly isPlain?: boolean;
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

  post(message: Out, options: PostOptions<Out> = {}): void {
    this.#lastPosted++;
    this.#postNumbered(message, options);
    if (options.fallback) this.#postNumbered(options.fallback, {});
  }

  receive(): In | undefined {
    for (;;) {
      const raw = this.#nextReadable();
      if (raw === null) continue;
      // The loader posts a bare string.
      if (typeof raw !== "object") return raw as In | undefined;
      const [first] = raw as unknown[];
      const envelope: Envelope = first instanceof Map ? first.get(0) : raw;
      const [number] = envelope;
      const isNeedlessFallback = number === this.#lastDelivered;
      this.#lastDelivered = number;
      if (isNeedlessFallback) continue;
      return (envelope.length === 2 ? envelope[1] : envelope) as In;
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

  #postNumbered(
    message: Out,
    { transfer = [], isPlain }: PostOptions<Out>,
  ): void {
    const envelope = Array.isArray(message) ? message : [0, message];
    envelope[0] = this.#lastPosted;
    // Deno's receiver walks every element of a typed array, but not into a Map.
    // That walk also gives ports their Node methods, so the list stays outside the Map.
    const raw = IS_DENO && !isPlain
      ? [new Map([[0, envelope]]), transfer]
      : envelope;
    // Even an empty list takes Deno off its fast path.
    if (transfer.length === 0) this.#port.postMessage(raw);
    else this.#port.postMessage(raw, transfer);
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
