import { type Block, keep, type Raw } from "./_cells.ts";
import { type Format, withIndex } from "../codec/_format.ts";
import { Packet } from "../codec/_packet.ts";
import { BOOLEAN, INT32, Scalar, type Scalars } from "../codec/_scalar.ts";
import type { Plan } from "./_store.ts";

const LABEL = "the value";

/** Turns values into encoded items and back. All user code runs in here. */
export class Coder<T> {
  readonly format: Format<T>;
  readonly #scalar: Scalar<T> | undefined;
  readonly #inbox: Packet;
  readonly #isInt32: boolean;
  /** Whether an encoded item is the value itself. */
  readonly isPlain: boolean;
  /** Taken while in use, as user code may call back into the queue. */
  #idle: Packet | undefined = undefined;

  constructor({ format, inbox }: Plan<T>) {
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

  encodeAll(items: ArrayLike<T>, start: number, end: number): Block {
    const block = this.#scalar ? this.newScalars(end - start) : [];
    let i = start;
    try {
      for (; i < end; i++) {
        (block as Raw[])[i - start] = keep(this.encode(items[i]!));
      }
    } catch (error) {
      throw withIndex(error, i);
    }
    return block;
  }

  #encodeOther(value: T): Raw {
    return this.#scalar ? this.#scalar.check(value, LABEL) : this.#pack(value);
  }

  #pack(value: T): Raw {
    const packet = this.#borrow();
    this.format.write(packet, value, LABEL);
    packet.words[0] = (packet.at + 3) >>> 2;
    this.#idle = packet;
    return packet.words;
  }

  #unpack(raw: Raw): T {
    if (typeof raw !== "object") return (raw !== 0) as T;
    // User code could call back into the queue, and so overwrite the inbox.
    if (raw === this.#inbox.words && !this.format.isFallible) {
      this.#inbox.at = 4;
      return this.format.read(this.#inbox);
    }
    const packet = this.#borrow();
    const count = raw[0]!;
    packet.reserve(4 * count);
    packet.words.set(raw.subarray(0, count));
    const value = this.format.read(packet);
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
