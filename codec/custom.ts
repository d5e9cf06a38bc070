import {
  checkFunction,
  checkItem,
  checkObject,
  mustBe,
} from "../internal/_check.ts";
import { BytesFormat } from "./_bytes_format.ts";
import type { Packet } from "./_packet.ts";
import type { Codec } from "./types.ts";

/** The options of {@linkcode custom}. */
export interface CustomOptions<T> {
  /** Names the format. `attach` refuses a codec with another name. */
  name: string;
  /** The most bytes that `encode` may return: 256 MiB by default, and at most. */
  maxBytes?: number | undefined;
  /** Serializes a value. The result is copied, so its memory may be reused. */
  encode(value: T): Uint8Array;
  /**
   * Rebuilds a value from bytes that it may keep. It can run more than once
   * for an item, so it should have no side effect.
   */
  decode(bytes: Uint8Array): T;
}

class Custom<T> extends BytesFormat<T> {
  readonly #options: CustomOptions<T>;

  constructor(options: CustomOptions<T>) {
    super(`custom ${JSON.stringify(options.name)}`, options.maxBytes, {
      isFallible: true,
    });
    this.#options = options;
  }

  override write(packet: Packet, value: unknown): void {
    checkItem(value);
    const bytes = this.#options.encode(value as T);
    super.write(packet, bytes, "the result of encode");
  }

  override read(packet: Packet): T {
    const value = this.#options.decode(super.read(packet) as Uint8Array);
    if (value !== undefined) return value;
    throw new TypeError(
      `Cannot decode ${this.name}: decode returned undefined`,
    );
  }
}

/**
 * Any serializer. If `encode` throws, nothing is enqueued. If `decode` throws,
 * the call that takes the item gets the error, and only that item is lost.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.custom<URL>({
 *   name: "url",
 *   maxBytes: 256,
 *   encode: (url) => new TextEncoder().encode(url.href),
 *   decode: (bytes) => new URL(new TextDecoder().decode(bytes)),
 * });
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue(new URL("https://example.com/a"));
 * assertEquals(queue.tryDequeue()?.pathname, "/a");
 * ```
 *
 * @typeParam T The type of the values.
 * @param options The serializer, its name and its size limit.
 * @returns The codec.
 */
export function custom<T>(options: CustomOptions<T>): Codec<T> {
  const action = "create codec custom";
  checkObject(action, "options", options);
  const { name, encode, decode } = options;
  if (typeof name !== "string" || name === "") {
    throw mustBe(action, "name", "a non-empty string", name);
  }
  checkFunction(action, "encode", encode);
  checkFunction(action, "decode", decode);
  return new Custom(options);
}
