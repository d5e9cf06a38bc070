import type { Codec } from "../codec/types.ts";
import { mustBe } from "../internal/_check.ts";
import type { Handle } from "../internal/types.ts";
import { EvictingRing } from "../limited/_evicting_ring.ts";
import { defaultCeiling, growableRing } from "../mpmc/_page_map.ts";
import { flatRing } from "../mpmc/_ring.ts";
import { StackStore } from "../mpmc/_stack_store.ts";
import { SpscStore } from "../spsc/_spsc_store.ts";
import {
  type Backing,
  type Plan,
  planOf,
  reopenWith,
} from "../store/_store.ts";

/** The options of a {@linkcode BlockingQueue}. */
export interface BlockingQueueOptions<T> {
  /**
   * The most items that it holds: an integer from 1 to 250,000,000. Only the
   * `"growable"` backing can do without it.
   */
  capacity?: number | undefined;
  /** How items lie in shared memory. */
  codec: Codec<T>;
  /**
   * What holds the items: `MpmcQueue` (the default), `SpscRing`,
   * `GrowableQueue`, `SharedLimitedQueue`, whose `enqueue` evicts instead of
   * waiting, or `MpmcStack`.
   */
  backing?: "mpmc" | "spsc" | "growable" | "limited" | "stack" | undefined;
}

const BACKINGS: Record<string, (plan: Plan) => Backing> = {
  mpmc: (plan) => ({ store: flatRing(plan) }),
  spsc: (plan) => ({ store: new SpscStore(plan) }),
  growable: (plan) => ({ store: growableRing(plan) }),
  limited: (plan) => {
    const evicting = new EvictingRing(plan);
    return { store: evicting.ring, evicting };
  },
  stack: (plan) => ({ store: new StackStore(plan) }),
};

export function planOfQueue<T>(options: BlockingQueueOptions<T>): Plan<T> {
  const backing = options?.backing === undefined ? "mpmc" : options.backing;
  if (typeof backing !== "string" || !Object.hasOwn(BACKINGS, backing)) {
    const expected = `one of "${Object.keys(BACKINGS).join('", "')}"`;
    throw new TypeError(
      mustBe("create BlockingQueue", "backing", expected, backing),
    );
  }
  return planOf("BlockingQueue", "AsyncQueue", options, {
    settings: { backing },
    defaultCapacity: backing === "growable" ? defaultCeiling : undefined,
  });
}

export function backingOf(plan: Plan): Backing {
  return BACKINGS[plan.memory.settings.backing!]!(plan);
}

export function reopenQueue<T>(
  handle: Handle,
  codec: Codec<T> | undefined,
): BlockingQueueOptions<T> {
  return reopenWith("BlockingQueue", handle, codec!);
}
