import { checkFlag, checkWait, mustBe } from "../internal/_check.ts";
import { type Place, Wait } from "../internal/_wait.ts";
import { WaitLine } from "../internal/_wait_line.ts";
import type { WaitOptions } from "../internal/types.ts";
import { closedError, type Waits } from "./_waits.ts";
import { waitsOf } from "./_channel.ts";
import type { WaitingQueue } from "./types.ts";

/** The options of {@linkcode select}. */
export interface SelectOptions extends WaitOptions {
  /**
   * Whether to prefer the queue that a fair `select` has left waiting longest,
   * so that none starves. By default, earlier queues come first.
   */
  fair?: boolean | undefined;
}

/** An item, and the index of its queue. Testing `index` narrows `value`. */
export type SelectResult<Queues extends readonly WaitingQueue<unknown>[]> = {
  [Key in keyof Queues]: {
    index: Key extends `${infer Index extends number}` ? Index : number;
    value: Queues[Key] extends WaitingQueue<infer T> ? T : never;
  };
}[number];

interface Choice {
  readonly index: number;
  readonly waits: Waits<unknown>;
  place: Place | undefined;
}

interface Selected {
  index: number;
  value: unknown;
}

let fairSelections = 0;
/** Paces the calls that fail before they reach a queue. */
let refusals: WaitLine | undefined;

function choicesOf(queues: readonly unknown[], isFair: boolean): Choice[] {
  if (!Array.isArray(queues)) {
    throw new TypeError(mustBe("select", "queues", "an array", queues));
  }
  const choices: Choice[] = [];
  for (let index = 0; index < queues.length; index++) {
    const waits = waitsOf(queues[index]);
    if (waits === undefined) {
      const expected = "an AsyncQueue or a BlockingQueue";
      const name = `queues[${index}]`;
      throw new TypeError(mustBe("select", name, expected, queues[index]));
    }
    choices.push({ index, waits, place: undefined });
  }
  return isFair
    ? choices.sort((a, b) => a.waits.lastSelected - b.waits.lastSelected)
    : choices;
}

function take(choice: Choice, isFair: boolean): Selected | undefined {
  const value = choice.waits.queue.tryDequeue();
  if (value === undefined) return undefined;
  if (isFair) choice.waits.lastSelected = ++fairSelections;
  return { index: choice.index, value };
}

function completedError(choices: Choice[]): Error {
  const reasons = choices.map(({ waits }) => waits.queue.reason());
  const cause = reasons.find((reason) => reason !== undefined);
  return closedError("select: all queues are closed and empty", cause);
}

/** Stands in the line of every open queue, and takes from one. */
function waitForAny(
  choices: Choice[],
  isFair: boolean,
  options: WaitOptions | undefined,
): Promise<Selected> {
  const wait = new Wait<Selected>(options);
  const open = choices.filter(({ waits }) => !waits.queue.isCompleted);
  let left = open.length;
  if (left === 0) throw completedError(choices);
  const attempt = (choice: Choice): Selected | undefined => {
    if (choice.waits.queue.isReadable()) {
      // A preferred queue may have an item too, and its wake-up be on the way.
      for (const other of open) {
        const { hasLeft, previous } = other.place!;
        const selected = hasLeft || previous ? undefined : take(other, isFair);
        if (selected) return selected;
      }
    }
    if (!choice.waits.queue.isCompleted) return undefined;
    if (--left === 0) throw completedError(choices);
    return void choice.place!.leave();
  };
  // The last booked enters first, which matters if a queue is listed twice.
  for (const choice of [...open].reverse()) {
    const { filled } = choice.waits.queue;
    choice.place = wait.book(filled, () => attempt(choice), "takes");
  }
  return wait.start();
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
 * @param queues Any mix of `AsyncQueue` and `BlockingQueue`.
 * @param options `fair`, and the limits of the wait. One that fails takes
 * nothing.
 * @returns The item, and the index of its queue.
 */
export function select<const Queues extends readonly WaitingQueue<unknown>[]>(
  queues: Queues,
  options?: SelectOptions,
): Promise<SelectResult<Queues>>;
export function select(
  queues: readonly unknown[],
  options?: SelectOptions,
): Promise<Selected> {
  try {
    checkWait(options);
    checkFlag("select", "fair", options?.fair);
    const isFair = options?.fair === true;
    const choices = choicesOf(queues, isFair);
    const lines = choices.map(({ waits }) => waits.queue.filled);
    // All or none, or the queues that go on would come first.
    if (lines[0]?.pace.isDue() || lines.some((line) => line.isPaused)) {
      for (const line of lines) line.pause();
    } else {
      for (const choice of choices) {
        const isNext = choice.waits.queue.filled.isNext();
        const selected = isNext ? take(choice, isFair) : undefined;
        if (selected) return Promise.resolve(selected);
      }
    }
    return waitForAny(choices, isFair, options);
  } catch (error) {
    return (refusals ??= new WaitLine()).refuse(error);
  }
}
