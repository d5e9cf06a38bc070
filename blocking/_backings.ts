import { mustBe } from "../internal/_check.ts";
import type { Plan, Store } from "../store/_store.ts";
import { EvictingRing } from "../limited/_evicting_ring.ts";
import { growableRing } from "../mpmc/_page_map.ts";
import { flatRing } from "../mpmc/_ring.ts";
import { StackStore } from "../mpmc/_stack_store.ts";
import { SpscStore } from "../spsc/_spsc_store.ts";

type Build = (plan: Plan) => Store | EvictingRing;

const BACKINGS: Record<string, Build> = {
  mpmc: flatRing,
  spsc: (plan) => new SpscStore(plan),
  growable: growableRing,
  limited: (plan) => new EvictingRing(plan),
  stack: (plan) => new StackStore(plan),
};

export function builderOf(backing: string): Build {
  if (typeof backing === "string" && Object.hasOwn(BACKINGS, backing)) {
    return BACKINGS[backing]!;
  }
  const expected = `one of "${Object.keys(BACKINGS).join('", "')}"`;
  throw new TypeError(
    mustBe("create BlockingQueue", "backing", expected, backing),
  );
}
