import type { Codec } from "../codec/types.ts";

/** The options of a shared queue or stack. */
export interface SharedQueueOptions<T> {
  /** The most items that it holds: an integer from 1 to 250,000,000. */
  capacity: number;
  /**
   * The most bytes of the queued items that are too long for their cells: an integer
   * from 1 to 2³², and 1 GiB by default. Each is rounded up to a multiple of 512.
   */
  byteCapacity?: number | undefined;
  /** How items lie in shared memory. */
  codec: Codec<T>;
}
