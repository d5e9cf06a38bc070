import {
  checkFlag,
  checkWait,
  mustBe,
  OF_THIS_COPY,
} from "../internal/_check.ts";
import type { WaitOptions } from "../internal/types.ts";
import { newWait } from "../wait/_workerd.ts";
import { answer, refuse } from "../wait/_yield.ts";
import { CORES } from "./_channel.ts";
import { closedError } from "./_closed.ts";
import type { Core } from "./_core.ts";
import type { WaitingQueue } from "./types.ts";

/**
 * The options of {@linkcode select}.
 *
 * @typeParam Completed The type of `includeCompleted`.
 */
export interface SelectOptions<Completed extends boolean = false>
  extends WaitOptions {
  /**
   * Whether to prefer the queue that a fair `select` has left waiting longest,
   * so that none starves. By default, earlier queues come first.
   */
  fair?: boolean | undefined;
  /**
   * Whether a completed queue counts as ready, with `undefined` as its `value`.
   * If it was closed with a reason, the call rejects.
   */
  includeCompleted?: Completed | undefined;
}

/** An item, and the index of its queue. Testing `index` narrows `value`. */
export type SelectResult<
  Queues extends readonly WaitingQueue<unknown>[],
  Completed extends boolean = false,
> = {
  [Key in keyof Queues]: {
    index: Key extends `${infer Index extends number}` ? Index : number;
    value:
      | (Queues[Key] extends WaitingQueue<infer T> ? T : never)
      | (Completed extends true ? undefined : never);
  };
}[number];

interface Choice {
  readonly index: number;
  readonly core: Core<unknown>;
}

interface Selected {
  index: number;
  value: unknown;
}

/** The queues, the most preferred first. */
function choicesOf(queues: readonly unknown[], isFair: boolean): Choice[] {
  if (!Array.isArray(queues)) {
    throw mustBe("select", "queues", "an array", queues);
  }
  const choices = [...queues].map((queue, index) => {
    const core = CORES.get(queue);
    if (core === undefined) {
      const isCopy = /^(Async|Blocking)Q/.test(queue?.[Symbol.toStringTag]);
      const kind = isCopy ? OF_THIS_COPY : "an AsyncQueue or a BlockingQueue";
      throw mustBe("select", `queues[${index}]`, kind, queue);
    }
    // Queues are ranked by how often they were passed over. One that has waited
    // for all the others counts `length - 1`, and a new one ranks just behind it.
    if (isFair) core.passedOver ??= queues.length - 1.5;
    return { index, core };
  });
  if (isFair) choices.sort((a, b) => b.core.passedOver! - a.core.passedOver!);
  return choices;
}

function completedError(choices: Choice[]): Error {
  const reasons = choices.map(({ core }) => core.reason());
  const cause = reasons.find((reason) => reason !== undefined);
  return closedError("select: all queues are closed and empty", cause);
}

/** Stands in the line of every queue, and takes from one. */
function waitForAny(
  choices: Choice[],
  take: (choice: Choice) => Selected | undefined,
  options: SelectOptions<boolean> | undefined,
): Promise<Selected> {
  let open = choices.length;
  if (open === 0) throw completedError(choices);
  const wait = newWait<Selected>(options);
  const attempt = (core: Core<unknown>, at: number): Selected | undefined => {
    const { isCompleted } = core;
    if (isCompleted ? options?.includeCompleted : core.isReadable()) {
      // A preferred queue may have an item too, and its wake-up be on the way.
      for (const [rank, choice] of choices.entries()) {
        const selected = !wait.places[rank]!.previous && take(choice);
        if (selected) return selected;
      }
    } else if (isCompleted && wait.leave(wait.places[at]!) && --open === 0) {
      throw completedError(choices);
    }
    return undefined;
  };
  return wait.start(
    choices.map(({ core }, at) => core.taking(() => attempt(core, at))),
  );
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
export function select(
  queues: readonly unknown[],
  options?: SelectOptions<boolean>,
): Promise<Selected> {
  try {
    checkWait(options);
    const { fair, includeCompleted } = options ?? {};
    checkFlag("select", "fair", fair);
    checkFlag("select", "includeCompleted", includeCompleted);
    const choices = choicesOf(queues, fair === true);
    const take = ({ index, core }: Choice): Selected | undefined => {
      const value = core.take();
      const isReady = value !== undefined ||
        (includeCompleted && core.endIfCompleted());
      if (isReady && fair) {
        for (const other of choices) other.core.passedOver!++;
        core.passedOver = 0;
      }
      return isReady ? { index, value } : undefined;
    };
    for (const choice of choices) {
      const selected = choice.core.filled.serveAll() && take(choice);
      if (selected) return answer(selected);
    }
    return waitForAny(choices, take, options);
  } catch (error) {
    return refuse(error);
  }
}
