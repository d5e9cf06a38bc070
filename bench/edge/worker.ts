// An edge worker that puts calls through a limit: /SIDE/ACTION/COUNT.

import { Semaphore } from "../../mod.ts";

interface Limit {
  run(work: () => Promise<void>): Promise<void>;
}

/** It has no timeout, no signal, and nothing for requests that end. */
function plainLimit(free: number): Limit {
  const waiters: (() => void)[] = [];
  let served = 0;
  async function run(work: () => Promise<void>): Promise<void> {
    if (free > 0) free--;
    else await new Promise<void>((resolve) => waiters.push(resolve));
    try {
      await work();
    } finally {
      const next = waiters[served];
      if (next) served++;
      else free++;
      next?.();
    }
  }
  return { run };
}

function newLimit(side: string, capacity: number): Limit {
  return side === "ours" ? new Semaphore({ capacity }) : plainLimit(capacity);
}

const work = () => Promise.resolve();
let shared: Limit;
let arrivals = 0;

const ACTIONS = {
  async calls(side: string, count: number): Promise<void> {
    const limit = newLimit(side, 10);
    await Promise.all(Array.from({ length: count }, () => limit.run(work)));
  },
  /** The first of `count` requests holds the only permit until the last has come. */
  async requests(side: string, count: number): Promise<void> {
    arrivals++;
    if (arrivals === 1) {
      shared = newLimit(side, 1);
      return shared.run(async () => {
        while (arrivals < count) await new Promise((go) => setTimeout(go, 5));
        arrivals = 0;
      });
    }
    // The plain limit needs a timer, or the request counts as hung.
    const timer = side === "ours" ? undefined : setTimeout(() => {}, 60_000);
    await shared.run(work);
    clearTimeout(timer);
  },
};

export default {
  async fetch({ url }: Request): Promise<Response> {
    const [, side, action, count] = new URL(url).pathname.split("/");
    await ACTIONS[action as keyof typeof ACTIONS](side!, Number(count));
    return new Response(null, { status: 204 });
  },
};
