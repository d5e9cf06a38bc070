import { type Block, keep, type Raw } from "./_cells.ts";
import {
  type Format,
  type PacketFormat,
  refusal,
  withIndex,
} from "../codec/_format.ts";
import { MAX_IDLE_BYTES, Packet } from "../codec/_packet.ts";
import { BOOLEAN, INT32, Scalar, type Scalars } from "../codec/_scalar.ts";
import type { Plan } from "./_plan.ts";

const LABEL = "the value";
/** What a batch keeps encoded at a time, beyond one item. */
const BLOCK_WORDS = 2 ** 18;

/** Turns values into encoded items and back. All user code runs in here. */
export class Coder<T> {
  readonly format: Format<T>;
  readonly #scalar: Scalar<T> | undefined;
  readonly #inbox: Packet;
  readonly #plan: Plan<T>;
  readonly #isInt32: boolean;
  /** Whether an encoded item is the value itself. */
  readonly isPlain: boolean;
  /** Taken while in use, as user code may call back into the queue. */
  #idle: Packet | undefined = undefined;

  constructor(plan: Plan<T>) {
    const { format, inbox } = plan;
    this.#plan = plan;
    this.#inbox = inbox;
    this.format = format;
    this.#scalar = format instanceof Scalar ? format : undefined;
    this.#isInt32 = this.#scalar?.type === INT32;
    this.isPlain = this.#scalar !== undefined && this.#scalar.type !== BOOLEAN;
  }

  /** The result is good until the next `encode` or `decode`. */
  encode(value: T): Raw {
    const isInt32 = typeof value === "number" && (value | 0) === value;
    return isInt32 && this.#isInt32 ? value : this.#encodeOther(value);
  }

  decode(raw: Raw): T {
    return this.isPlain ? raw as T : this.#unpack(raw);
  }

  /** Decodes the answer of a call that may have found nothing. */
  decodeIfAny(raw: Raw | undefined): T | undefined {
    return this.isPlain || raw === undefined ? raw as T : this.#unpack(raw);
  }

  /** Whether `array` holds items just as cells do. */
  matches(array: unknown): array is Scalars {
    return this.isPlain && array instanceof this.#scalar!.ArrayType;
  }

  newScalars(count: number): Scalars {
    return new this.#scalar!.ArrayType(count);
  }

  /** Encodes the items from `start` up to `end`, or fewer if they are large. */
  encodeSome(items: ArrayLike<T>, start: number, end: number): Block {
    const block = this.#scalar ? this.newScalars(end - start) : [];
    let i = start;
    try {
      for (let words = 0; i < end && words < BLOCK_WORDS; i++) {
        const raw = keep(this.encode(items[i]!));
        (block as Raw[])[i - start] = raw;
        if (typeof raw === "object") words += raw.length;
      }
    } catch (error) {
      throw withIndex(error, i);
    }
    return block;
  }

  /** Throws for the first of these items that cannot be encoded. */
  checkEach(items: ArrayLike<T>, start: number, end: number): void {
    let i = start;
    try {
      for (; i < end; i++) this.encode(items[i]!);
    } catch (error) {
      throw withIndex(error, i);
    }
  }

  #encodeOther(value: T): Raw {
    return this.#scalar ? this.#scalar.check(value, LABEL) : this.#pack(value);
  }

  #pack(value: T): Raw {
    const packet = this.#borrow();
    packet.spareEnd = this.#plan.spareBytes;
    (this.format as PacketFormat<T>).write(packet, value, LABEL);
    if (packet.at > this.#plan.maxBytes && packet.at > this.#plan.cellBytes) {
      throw this.#neverFits(packet.at);
    }
    packet.words[0] = (packet.at + 3) >>> 2;
    if (packet.size <= MAX_IDLE_BYTES) this.#idle = packet;
    return packet.words;
  }

  #neverFits(bytes: number): Error {
    const limit = `the byteCapacity is ${this.#plan.maxBytes}`;
    const size = `the item takes ${bytes} bytes`;
    return refusal(RangeError, `Cannot enqueue: ${size}, and ${limit}`);
  }

  #unpack(raw: Raw): T {
    if (typeof raw !== "object") return (raw !== 0) as T;
    const format = this.format as PacketFormat<T>;
    // User code could call back into the queue, and so overwrite the inbox.
    if (raw === this.#inbox.words && !format.isFallible) {
      this.#inbox.at = 4;
      return format.read(this.#inbox);
    }
    const count = raw[0]!;
    // So long a packet has memory of its own.
    if (4 * count > MAX_IDLE_BYTES) {
      return format.read(new Packet(raw.buffer as ArrayBuffer));
    }
    const packet = this.#borrow();
    packet.reserve(4 * count);
    packet.words.set(raw.subarray(0, count));
    const value = format.read(packet);
    this.#idle = packet;
    return value;
  }

  #borrow(): Packet {
    const packet = this.#idle ?? new Packet();
    this.#idle = undefined;
    packet.at = 4;
    return packet;
  }
}
