import type { Packet } from "./_packet.ts";
import { TextFormat } from "./_text_format.ts";
import type { Codec } from "./types.ts";

class Json<T> extends TextFormat<T> {
  override write(packet: Packet, value: unknown, label: string): void {
    const text: string | undefined = JSON.stringify(value);
    if (text === undefined) {
      throw this.wrong(TypeError, label, "expressible in JSON", value);
    }
    super.write(packet, text, label);
  }

  override read(packet: Packet): T {
    return JSON.parse(super.read(packet) as string);
  }
}

/**
 * What `JSON.stringify` and `JSON.parse` make of a value.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.json<{ tags: string[] }>(64);
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue({ tags: ["a"] });
 * assertEquals(queue.tryDequeue(), { tags: ["a"] });
 * ```
 *
 * @typeParam T The type of the values. It is not checked at run time.
 * @param maxBytes The greatest length of the JSON in UTF-8: 256 MiB by
 * default, and at most.
 * @returns The codec.
 */
export function json<T = unknown>(maxBytes?: number): Codec<T> {
  return new Json<T>("json", maxBytes);
}
