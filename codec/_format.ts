import { Chunks } from "../atomic/_chunks.ts";
import { checkSize, mustBe, OF_THIS_COPY } from "../internal/_check.ts";
import type { Packet } from "./_packet.ts";
import type { Codec } from "./types.ts";

const MAX_VALUE_BYTES = 268_435_456;

type Fault = TypeErrorConstructor | RangeErrorConstructor;

/** The errors that formats made, as opposed to those of user code. */
const refusals = /* @__PURE__ */ new WeakMap<object, Fault>();

export function refusal(Fault: Fault, message: string): Error {
  const error = new Fault(message);
  refusals.set(error, Fault);
  return error;
}

export function wrongValue(
  codec: string,
  Fault: Fault,
  label: string,
  expected: string,
  value: unknown,
): Error {
  const { message } = mustBe(`encode ${codec}`, label, expected, value);
  return refusal(Fault, message);
}

/** Adds an item's index to a refusal. Other errors pass as they are. */
export function withIndex(error: unknown, index: number): unknown {
  return atPlace(error, `index ${index}`);
}

/** The same, for an item whose place has another name. */
export function atPlace(error: unknown, place: string): unknown {
  const Fault = refusals.get(error as object);
  if (Fault === undefined) return error;
  return refusal(Fault, `${(error as Error).message} (at ${place})`);
}

/** What stands behind every `Codec`. */
export abstract class Format<T> implements Codec<T> {
  readonly name: string;
  readonly maxBytes: number;
  /** Whether decoding runs user code, which may throw. */
  readonly isFallible: boolean;
  /** False if it, or a part of it, was made without a `maxBytes`. */
  isBounded = true;

  constructor(name: string, maxBytes: number, isFallible = false) {
    this.name = name;
    this.maxBytes = maxBytes;
    this.isFallible = isFallible;
  }

  protected wrong(
    Fault: Fault,
    label: string,
    expected: string,
    value: unknown,
  ): Error {
    return wrongValue(this.name, Fault, label, expected, value);
  }
}

/** A format of anything but a scalar. */
export abstract class PacketFormat<T> extends Format<T> {
  /** Where long packets go. Named here, so that scalars do not bundle it. */
  readonly Chunks: typeof Chunks = Chunks;

  /** Appends a value, or throws. `label` names it in the error. */
  abstract write(packet: Packet, value: unknown, label: string): void;
  abstract read(packet: Packet): T;
}

/** A format that is a length prefix and up to `limit` bytes. */
export abstract class SizedFormat<T> extends PacketFormat<T> {
  readonly limit: number;

  constructor(
    kind: string,
    maxBytes: number | undefined,
    { isFallible } = { isFallible: false },
  ) {
    const limit = maxBytes === undefined ? MAX_VALUE_BYTES : maxBytes;
    checkSize(`create codec ${kind}`, "maxBytes", limit, MAX_VALUE_BYTES);
    super(`${kind}(${maxBytes ?? ""})`, 4 + limit, isFallible);
    this.limit = limit;
    this.isBounded = maxBytes !== undefined;
  }

  protected tooLong(label: string, bytes: number): Error {
    const expected = `at most ${this.limit} bytes long`;
    return this.wrong(RangeError, label, expected, bytes);
  }
}

export function formatOf<T>(
  action: string,
  codec: Codec<T>,
  name = "codec",
): Format<T> {
  if (codec instanceof Format) return codec;
  const expected = "a codec, such as codecs.int32 or codecs.string(256)";
  const isCopy = "isFallible" in Object(codec);
  throw mustBe(action, name, isCopy ? OF_THIS_COPY : expected, codec);
}
