import { BytesFormat } from "./_bytes_format.ts";
import type { Codec } from "./types.ts";

/**
 * A `Uint8Array`, copied in and copied out.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = new MpmcQueue({ capacity: 8, codec: codecs.bytes(16) });
 * queue.tryEnqueue(Uint8Array.of(1, 2));
 * assertEquals(queue.tryDequeue(), Uint8Array.of(1, 2));
 * ```
 *
 * @param maxBytes The greatest length: 256 MiB by default, and at most.
 * @returns The codec.
 */
export function bytes(maxBytes?: number): Codec<Uint8Array>;
/**
 * The same, for a narrower type of item.
 *
 * @typeParam T The type of the items. Each comes out over an `ArrayBuffer` of its
 * own, so `Uint8Array<ArrayBuffer>` is true of them, and fits `new Response`.
 * @param maxBytes The greatest length: 256 MiB by default, and at most.
 * @returns The codec.
 */
export function bytes<T extends Uint8Array>(maxBytes?: number): Codec<T>;
export function bytes(maxBytes?: number): Codec<Uint8Array> {
  return new BytesFormat("bytes", maxBytes);
}
