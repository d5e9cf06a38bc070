import type { SyncWaitOptions } from "../internal/types.ts";
import type { Raw } from "../store/_cells.ts";
import { blockOnAny } from "../wait/_doorbell.ts";
import type { SharedLine } from "../wait/_shared_line.ts";
import { checkSyncWait } from "../wait/_sync.ts";
import type { AnyCase, CheckedCases, SelectResult } from "./_select_types.ts";
import {
  type Caller,
  type Choice,
  type Selected,
  Selection,
} from "./_selection.ts";
import { SharedCore } from "./_shared_core.ts";
import type { BlockingQueue } from "./blocking_queue.ts";

/**
 * The options of {@linkcode selectSync}.
 *
 * @typeParam Completed The type of `includeCompleted`.
 */
export interface SelectSyncOptions<Completed extends boolean = false>
  extends SyncWaitOptions {
  /** As for `select`: whether to prefer the case that has waited longest. */
  fair?: boolean | undefined;
  /** As for `select`: whether a case that can never take effect counts as ready. */
  includeCompleted?: Completed | undefined;
}

interface SharedChoice extends Choice {
  readonly core: SharedCore<unknown>;
  readonly line: SharedLine;
  readonly item: Raw;
}

const SELECT_SYNC: Caller = {
  action: "selectSync",
  queues: "a BlockingQueue",
  accepts: (core) => core instanceof SharedCore,
};

/**
 * Does the first case that is ready. The thread's own waiters on these queues cannot
 * run while it blocks, so it serves them first.
 */
function attemptAll(selection: Selection): Selected | undefined {
  /** Each is served once, however many cases it has. */
  let occupied: Set<SharedLine> | undefined;
  for (const choice of selection.choices as readonly SharedChoice[]) {
    const { core, line } = choice;
    if (occupied?.has(line)) continue;
    const partner = line === core.filled ? core.drained : core.filled;
    const attempt = (): Selected | undefined => selection.attempt(choice);
    const selected = line.inTurn(attempt, partner)();
    if (selected) return selected;
    if (line.first === undefined || line.isServing) continue;
    occupied ??= new Set();
    occupied.add(line);
  }
  return undefined;
}

/** The same, but it throws once no case can ever be ready. */
function attemptOrGiveUp(selection: Selection): Selected | undefined {
  const selected = attemptAll(selection);
  // Asked last, as nobody is woken when a rival takes a closed queue's last item.
  if (selected || !selection.choices.every(Selection.isOver)) return selected;
  // For a caller who counts them as ready, the cases may have ended only just now.
  const ended = attemptAll(selection);
  if (ended) return ended;
  throw selection.allOverError();
}

/**
 * Does what `select` does, but blocks the thread. If one thread made all the queues,
 * it sleeps until one of them changes. Otherwise it polls, every 16 ms at the slowest.
 *
 * @example Usage
 * ```ts
 * import { BlockingQueue, selectSync } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const commands = new BlockingQueue<string>({ capacity: 4 });
 * const results = new BlockingQueue<number>({ capacity: 4 });
 * const chosen = selectSync([commands, { enqueue: 42, to: results }]);
 * assertEquals(chosen, { index: 1, value: true });
 * ```
 *
 * @typeParam Cases The types of the cases.
 * @typeParam Completed The type of `includeCompleted`.
 * @param queues The cases: a `BlockingQueue` to take from, or `{ enqueue, to }`.
 * @param options `fair`, `includeCompleted` and a timeout. A call that throws takes
 * and adds nothing.
 * @returns The index of the case, and its item, or `true` for an enqueue.
 */
export function selectSync<
  const Cases extends readonly AnyCase<BlockingQueue<unknown>>[] | [],
  Completed extends boolean = false,
>(
  queues: Cases extends CheckedCases<Cases> ? Cases : CheckedCases<Cases>,
  options?: SelectSyncOptions<Completed>,
): SelectResult<Cases, Completed>;
export function selectSync(
  queues: readonly unknown[],
  options?: SelectSyncOptions<boolean>,
): Selected {
  const timeout = checkSyncWait("selectSync", "select", options);
  const selection = new Selection(queues, options, SELECT_SYNC);
  const choices = selection.choices as readonly SharedChoice[];
  const attempt = (): Selected | undefined => attemptAll(selection);
  const selected = timeout > 0 ? choices[0]?.line.tryFirst(attempt) : attempt();
  if (selected) return selected;
  return blockForAny(selection, timeout);
}

function blockForAny(selection: Selection, timeout: number): Selected {
  const choices = selection.choices as readonly SharedChoice[];
  const ringers = choices.map(({ line, core }) => ({
    line,
    doorbell: core.doorbell,
  }));
  // These add nothing. A long item that waits asks through them for priority on its
  // queue's bytes, as it would in `enqueueSync`. Only one item of a queue can have that.
  const firstItems = new Map<SharedCore<unknown>, Raw>();
  for (const { side, core, item } of choices) {
    if (side === "put" && !firstItems.has(core)) firstItems.set(core, item);
  }
  const offers = [...firstItems].map(([core, item]) =>
    core.offering(item, () => undefined)
  );
  const attempt = (): Selected | undefined => {
    const selected = attemptOrGiveUp(selection);
    if (selected) return selected;
    for (const offer of offers) if (!offer.line.first) offer.attempt();
    return undefined;
  };
  try {
    return attempt() ?? blockOnAny(ringers, attempt, timeout);
  } finally {
    for (const { onEnd } of offers) onEnd?.();
  }
}
