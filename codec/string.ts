import { TextFormat } from "./_text_format.ts";
import type { Codec } from "./types.ts";

/**
 * A string, stored as UTF-8. One with a lone surrogate has no UTF-8 and is
 * refused; `json` carries it.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = new MpmcQueue({ capacity: 8, codec: codecs.string(16) });
 * queue.tryEnqueue("grüß dich");
 * assertEquals(queue.tryDequeue(), "grüß dich");
 * ```
 *
 * @param maxBytes The greatest length in UTF-8: 256 MiB by
 * default, and at most.
 * @returns The codec.
 */
export function string(maxBytes?: number): Codec<string> {
  return new TextFormat("string", maxBytes);
}
