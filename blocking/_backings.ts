import { structured } from "../codec/structured/mod.ts";
import type { Codec } from "../codec/types.ts";
import { mustBe } from "../internal/_check.ts";
import { EvictingRing } from "../limited/_evicting_ring.ts";
import { defaultCeiling, GrowingRing } from "../mpmc/_growing_ring.ts";
import { flatRing } from "../mpmc/_ring.ts";
import { StackStore } from "../mpmc/_stack_store.ts";
import { SpscStore } from "../spsc/_spsc_store.ts";
import { withOverflow } from "../store/_overflow.ts";
import { type Plan, planOf } from "../store/_plan.ts";
import type { Store } from "../store/_store.ts";
import { SharedCore } from "./_shared_core.ts";

/** The options of a {@linkcode BlockingQueue}. */
export interface BlockingQueueOptions<T> {
  /**
   * The most items that it holds: an integer from 1 to 250,000,000. Only the
   * `"growable"` backing can do without it.
   */
  capacity?: number | undefined;
  /**
   * The most bytes of the queued items that are too long for their cells: an integer
   * from 1 to 2³², and 1 GiB by default. Each is rounded up to a multiple of 512.
   */
  byteCapacity?: number | undefined;
  /** How items lie in shared memory. By default, `codecs.structured()`. */
  codec?: Codec<T> | undefined;
  /**
   * What holds the items: `MpmcQueue` (the default), `SpscRing`,
   * `GrowableQueue`, `SharedLimitedQueue`, whose `enqueue` evicts instead of
   * waiting, or `MpmcStack`.
   */
  backing?: "mpmc" | "spsc" | "growable" | "limited" | "stack" | undefined;
}

const BACKINGS: Record<string, (plan: Plan) => Store | EvictingRing> = {
  mpmc: flatRing,
  spsc: (plan) => new SpscStore(plan),
  growable: (plan) => new GrowingRing(plan),
  limited: (plan) => new EvictingRing(plan),
  stack: (plan) => new StackStore(plan),
};

function planOfQueue<T>(options: BlockingQueueOptions<T>): Plan<T> {
  const backing = options?.backing === undefined ? "mpmc" : options.backing;
  if (typeof backing !== "string" || !Object.hasOwn(BACKINGS, backing)) {
    const expected = `one of "${Object.keys(BACKINGS).join('", "')}"`;
    throw mustBe("create BlockingQueue", "backing", expected, backing);
  }
  return planOf("BlockingQueue", "AsyncQueue", options, {
    settings: { backing },
    defaultCodec: structured<T>(),
    isFlat: backing === "spsc",
    defaultCapacity: backing === "growable" ? defaultCeiling : undefined,
  });
}

export function newSharedCore<T>(
  options: BlockingQueueOptions<T>,
): SharedCore<T> {
  const plan = planOfQueue(options);
  const backing = BACKINGS[plan.memory.settings.backing!]!(plan);
  return backing instanceof EvictingRing
    ? new SharedCore(plan, backing.store, backing)
    : new SharedCore(plan, withOverflow(plan, backing));
}
