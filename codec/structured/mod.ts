import { checkItem } from "../../internal/_check.ts";
import { refusal, SizedFormat } from "../_format.ts";
import type { Extractor } from "./_extractor.ts";
import { TOO_DEEP, TOO_LONG, Uncloneable } from "./_uncloneable.ts";
import type { Packet } from "../_packet.ts";
import { Reader } from "./_reader.ts";
import { MAX_DEPTH, Writer } from "./_writer.ts";
import type { Codec } from "../types.ts";

// Taken while in use: a getter may send a message of its own, and one that
// throws is dropped with all that it holds.
let idleWriter: Writer | undefined;
let idleReader: Reader | undefined;

/** @internal */
export class Structured<T> extends SizedFormat<T> {
  write(
    packet: Packet,
    value: unknown,
    label: string,
    extractor?: Extractor,
  ): void {
    checkItem(value);
    const writer = idleWriter ?? new Writer();
    idleWriter = undefined;
    try {
      writer.write(packet, value, this.limit, extractor);
    } catch (error) {
      throw this.#explain(error, label);
    }
    idleWriter = writer;
  }

  read(packet: Packet, extracted?: readonly unknown[]): T {
    const reader = idleReader ?? new Reader();
    idleReader = undefined;
    const value = reader.read(packet, extracted);
    idleReader = reader;
    return value as T;
  }

  #explain(error: unknown, label: string): unknown {
    const start = `Cannot encode ${this.name}: ${label}`;
    if (error instanceof Uncloneable) {
      const verb = error.path === "" ? "is" : "holds";
      const place = error.path === "" ? "" : `, at value${error.path}`;
      const { what, advice } = error;
      return refusal(TypeError, `${start} ${verb} ${what}${place}${advice}`);
    }
    if (error !== TOO_DEEP && error !== TOO_LONG) return error;
    const expected = error === TOO_DEEP
      ? `nested at most ${MAX_DEPTH} deep`
      : `at most ${this.limit} bytes long`;
    return refusal(RangeError, `${start} must be ${expected}`);
  }
}

/**
 * Any value, as `structuredClone` copies it: primitives, objects, arrays,
 * `Date`, `RegExp`, `Map`, `Set`, `Error`, `ArrayBuffer` and its views, shared
 * references and cycles. An instance of a class arrives as a plain object.
 *
 * A view carries only its own bytes. What cannot be carried whole, such as a
 * function, a `Blob` or shared memory, is a `TypeError` that names its place,
 * and nesting deeper than 100,000 is a `RangeError`. An error always travels,
 * with those of its properties that can.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.structured<{ at: Date; tags: Set<string> }>(256);
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue({ at: new Date(0), tags: new Set(["a"]) });
 * assertEquals(queue.tryDequeue(), { at: new Date(0), tags: new Set(["a"]) });
 * ```
 *
 * @typeParam T The type of the values. It is not checked at run time.
 * @param maxBytes The greatest encoded size: 256 MiB by default, and at most.
 * @returns The codec.
 */
export function structured<T = unknown>(maxBytes?: number): Codec<T> {
  return new Structured<T>("structured", maxBytes);
}
