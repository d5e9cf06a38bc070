import { checkWait } from "../internal/_check.ts";
import type { WaitOptions } from "../internal/types.ts";
import type { Line, Operation, Place } from "../wait/_line.ts";
import { newWait } from "../wait/_new_wait.ts";
import { answer, refuse } from "../wait/_yield.ts";
import type { AnyCase, CheckedCases, SelectResult } from "./_select_types.ts";
import {
  type Caller,
  type Choice,
  type Selected,
  Selection,
} from "./_selection.ts";
import type { WaitingQueue } from "./waiting_queue.ts";

/**
 * The options of {@linkcode select}.
 *
 * @typeParam Completed The type of `includeCompleted`.
 */
export interface SelectOptions<Completed extends boolean = false>
  extends WaitOptions {
  /**
   * Whether to prefer the case that a fair `select` has left waiting longest,
   * so that none starves. By default, earlier cases come first.
   */
  fair?: boolean | undefined;
  /**
   * Whether a completed queue, or an enqueue on a closed one, counts as ready, with
   * `undefined` as its `value`. If it was closed with a reason, the call rejects.
   */
  includeCompleted?: Completed | undefined;
}

const SELECT: Caller = {
  action: "select",
  queues: "an AsyncQueue or a BlockingQueue",
  accepts: () => true,
};

/** Does the first case that is ready, and has no earlier call waiting ahead of it. */
function attemptAll(selection: Selection): Selected | undefined {
  /** Each is served once, however many cases it has. */
  let occupied: Set<Line> | undefined;
  for (const choice of selection.choices) {
    if (occupied?.has(choice.line)) continue;
    if (choice.line.serveAll()) {
      const selected = selection.attempt(choice);
      if (selected) return selected;
    } else {
      occupied ??= new Set();
      occupied.add(choice.line);
    }
  }
  return undefined;
}

/** Stands in the line of every case, and does one. */
function waitForAny(
  selection: Selection,
  options: WaitOptions | undefined,
): Promise<Selected> {
  const { choices } = selection;
  let open = choices.length;
  if (open === 0) throw selection.allOverError();
  const wait = newWait<Selected>(options);

  /** A preferred case may be ready too, and its wake-up be on the way. */
  function attemptInOrder(woken: Choice): Selected | undefined {
    // In workerd, a producer's turn may come in another request, which may outlive this
    // one. An item that was taken there could be lost.
    if (woken.side === "put" && !wait.isInItsRequest) {
      return selection.attempt(woken);
    }
    for (const [rank, choice] of choices.entries()) {
      const { previous } = wait.places[rank]!;
      const isItsTurn = choice === woken || !previous ||
        choice.line.first!.waiter === wait;
      const selected = isItsTurn && selection.attempt(choice);
      if (selected) return selected;
    }
    return undefined;
  }

  /**
   * A callback of the case that succeeds may call any of these queues. It must not wait
   * there for this call, so all the lines count as being served meanwhile.
   */
  function attemptInAllLines(woken: Choice): Selected | undefined {
    const others = choices.filter(({ line }) => !line.isServing);
    for (const { line } of others) line.isServing = true;
    try {
      return attemptInOrder(woken);
    } finally {
      for (const { line } of others) line.isServing = false;
    }
  }

  /** Only the first of its places in a line has a turn, so that speaks for the others. */
  function mayPut({ core }: Choice, rank: number): boolean {
    if (core.isClosed || !core.isWritable()) return false;
    let place: Place | undefined = wait.places[rank];
    for (; place?.waiter === wait; place = place.next) {
      if (core.hasBytesFor(place.operation.item)) return true;
    }
    return false;
  }

  function onTurn(choice: Choice, rank: number): Selected | undefined {
    const { core, side } = choice;
    // Asked first, as an attempt costs a step for each case.
    const mayBeReady = side === "take"
      ? core.isReadable()
      : mayPut(choice, rank);
    const selected = mayBeReady ? attemptInAllLines(choice) : undefined;
    // Asked last, as nobody is woken when a rival takes a closed queue's last item.
    if (selected || !Selection.isOver(choice)) return selected;
    if (selection.includesCompleted) return attemptInAllLines(choice);
    if (wait.leave(wait.places[rank]!)) open--;
    if (open === 0) throw selection.allOverError();
    return undefined;
  }

  function operationOf(choice: Choice, rank: number): Operation<Selected> {
    const { core, side, item } = choice;
    const attempt = (): Selected | undefined => onTurn(choice, rank);
    if (side === "take") return core.taking(attempt);
    const onTaken = (): Selected => selection.choose(choice, true);
    return { ...core.offering(item, attempt), onTaken };
  }

  return wait.start(choices.map(operationOf));
}

/**
 * Waits for an item on any of several queues, and takes exactly one. Once all
 * are completed, it rejects with a `QueueClosedError`, whose `cause` is a reason
 * that one of them was closed with, if any.
 *
 * @example Usage
 * ```ts
 * import { AsyncQueue, select } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const commands = new AsyncQueue<string>();
 * const samples = new AsyncQueue<number>();
 * samples.tryEnqueue(0.5);
 * const { index, value } = await select([commands, samples]);
 * if (index === 1) assertEquals(value.toFixed(2), "0.50");
 * ```
 *
 * @typeParam Queues The types of the queues.
 * @typeParam Completed The type of `includeCompleted`.
 * @param queues Any mix of `AsyncQueue` and `BlockingQueue`.
 * @param options `fair`, `includeCompleted`, and the limits of the wait. One
 * that fails takes nothing.
 * @returns The item, and the index of its queue.
 */
export function select<
  const Queues extends readonly WaitingQueue<unknown>[],
  Completed extends boolean = false,
>(
  queues: Queues,
  options?: SelectOptions<Completed>,
): Promise<SelectResult<Queues, Completed>>;
/**
 * Waits until one of several cases is ready, and does exactly that one. A queue is a
 * case that takes an item, and `{ enqueue, to }` one that adds an item. An enqueue on
 * a closed queue is left out, as a completed queue is.
 *
 * @example Usage
 * ```ts
 * import { AsyncQueue, select } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const results = new AsyncQueue<number>();
 * const jobs = new AsyncQueue<string>({ capacity: 1 });
 * const chosen = await select([results, { enqueue: "resize", to: jobs }]);
 * assertEquals(chosen, { index: 1, value: true });
 * ```
 *
 * @typeParam Cases The types of the cases.
 * @typeParam Completed The type of `includeCompleted`.
 * @param queues The cases, on any mix of `AsyncQueue` and `BlockingQueue`.
 * @param options `fair`, `includeCompleted`, and the limits of the wait. One
 * that fails takes and adds nothing.
 * @returns The index of the case, and its item, or `true` for an enqueue.
 */
export function select<
  const Cases extends readonly AnyCase[] | [],
  Completed extends boolean = false,
>(
  queues: Cases extends CheckedCases<Cases> ? Cases : CheckedCases<Cases>,
  options?: SelectOptions<Completed>,
): Promise<SelectResult<Cases, Completed>>;
export function select(
  queues: readonly unknown[],
  options?: SelectOptions<boolean>,
): Promise<Selected> {
  try {
    checkWait(options);
    const selection = new Selection(queues, options, SELECT);
    // A getter in an item may have aborted it.
    if (options?.signal?.aborted) throw options.signal.reason;
    const attempt = (): Selected | undefined => attemptAll(selection);
    // A line of a shared queue spins for a moment, as a peer may be about to deliver.
    const line = selection.choices[0]?.line;
    const selected = line?.tryFirst(attempt);
    return selected ? answer(selected) : waitForAny(selection, options);
  } catch (error) {
    return refuse(error);
  }
}
