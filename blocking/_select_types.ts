import type { WaitingQueue } from "./waiting_queue.ts";

/**
 * A case of `select` or `selectSync` that adds an item to a queue.
 *
 * @typeParam T The type of the queue's items.
 * @typeParam Queue The type of the queue.
 */
export interface EnqueueCase<T, Queue = WaitingQueue<T>> {
  /** The item. */
  readonly enqueue: T;
  /** The queue. The case is ready when its `enqueue` would not wait. */
  readonly to: Queue;
}

/**
 * A case with the item type that its queue asks for.
 *
 * @internal
 */
export type CheckedCase<Case> = Case extends { to: WaitingQueue<infer T> }
  ? EnqueueCase<T, Case["to"]>
  : Case;

/** @internal */
export type CheckedCases<Cases> = {
  readonly [Key in keyof Cases]: CheckedCase<Cases[Key]>;
};

/** @internal */
export type AnyCase<Queue = WaitingQueue<unknown>> =
  | Queue
  | EnqueueCase<unknown, Queue>;

/** @internal */
export type ValueOfCase<Case> = Case extends WaitingQueue<infer T> ? T : true;

/**
 * The index of the case that took effect, and its item, or `true` for an enqueue.
 * Testing `index` narrows `value`.
 *
 * @typeParam Queues The types of the cases.
 * @typeParam Completed The type of `includeCompleted`.
 */
export type SelectResult<
  Queues extends readonly AnyCase[],
  Completed extends boolean = false,
> = {
  [Key in keyof Queues]: {
    index: Key extends `${infer Index extends number}` ? Index : number;
    value:
      | ValueOfCase<Queues[Key]>
      | (Completed extends true ? undefined : never);
  };
}[number];
