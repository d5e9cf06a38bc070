import type { WaitLine } from "../internal/_wait_line.ts";
import type { Queue } from "../internal/types.ts";

/**
 * What a queue that waits is built on: the calls that never wait, and the lines
 * that they serve. Its `tryEnqueue` calls queue behind `drained`, but those that
 * take are bare, as the waiters in `filled` use them too.
 *
 * @internal
 */
export interface Core<T, Packed = unknown> extends Queue<T> {
  /** Served when an item has come. All four are served when it closes. */
  readonly filled: WaitLine;
  /** Served when an item has left. */
  readonly drained: WaitLine;
  /** The same. A line is served in order, so it holds one kind of wait. */
  readonly emptied: WaitLine;
  readonly closed: WaitLine;
  readonly isClosed: boolean;
  readonly isCompleted: boolean;
  /** Whether a dequeue would find an item. */
  isReadable(): boolean;
  /** Whether an enqueue would find room, were it open. */
  isWritable(): boolean;
  /** Whether no more items can be expected before some are taken. */
  isJammed(): boolean;
  /** Checks an item, and gives it the form that `put` takes, for now. */
  pack(value: T): Packed;
  /** Makes that form last. */
  keep(item: Packed): Packed;
  /** Adds an item as `enqueue` does, whoever waits. */
  put(item: Packed): boolean;
  close(reason: unknown): void;
  reason(): unknown;
}
