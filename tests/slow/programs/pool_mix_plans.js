// The features that `pool_mix.js` combines. A plan picks one of each group.

/** By group, each feature with its share of the plans that are picked at random. */
export const FEATURES = {
  method: {
    run: 150,
    tryRun: 10,
    stream: 25,
    map: 5,
    mapSettled: 5,
    broadcast: 4,
    runSync: 1,
  },
  target: { pool: 39, reserved: 1 },
  task: {
    plain: 7860,
    call: 750,
    callSync: 750,
    wait: 300,
    throw: 300,
    retire: 25,
    exit: 15,
    hang: 2,
  },
  limit: { none: 28, signal: 1, timeout: 1 },
  load: { none: 14, text: 1, bytes: 1, moved: 1, shared: 1, rows: 1, port: 1 },
  /** What its callbacks, its `onDropped` and the body of its loop do. */
  user: { plain: 170, throws: 8, rejects: 8, calls: 8, awaits: 5, blocks: 1 },
};

function isPossible({ method, target, limit, task, load }) {
  const isOnPool = !["run", "runSync", "stream"].includes(method);
  if (target === "reserved" && isOnPool) return false;
  if (method === "broadcast" && ["moved", "port"].includes(load)) return false;
  if (method === "runSync" && limit === "signal") return false;
  if (method === "map" && (limit === "timeout" || task === "hang")) {
    return false;
  }
  return !(task === "hang" && limit === "none");
}

export function pick(shares, random) {
  const total = Object.values(shares).reduce((sum, share) => sum + share);
  let roll = random(total);
  for (const [feature, share] of Object.entries(shares)) {
    roll -= share;
    if (roll < 0) return feature;
  }
}

/** A plan that has the features in `fixed`, if there can be one. */
export function newPlan(random, fixed = {}) {
  for (let tries = 0; tries < 1000; tries++) {
    const picked = Object.entries(FEATURES)
      .map(([group, shares]) => [group, pick(shares, random)]);
    const plan = { ...Object.fromEntries(picked), ...fixed };
    if (isPossible(plan)) return plan;
  }
}

/** For each two features that can meet in one call: a plan, a large one and a moved one. */
export function plansForAllPairs(random) {
  const all = Object.entries(FEATURES).flatMap(([group, shares]) =>
    Object.keys(shares).map((feature) => [group, feature])
  );
  const plansWith = (pair) => {
    const large = ["text", "bytes", "rows"][random(3)];
    const loads = pair.load ? [{}] : [{}, { load: large }, { load: "moved" }];
    return loads.flatMap((load) => newPlan(random, { ...pair, ...load }) ?? []);
  };
  return all.flatMap((first, i) =>
    all.slice(i + 1).filter(([group]) => group !== first[0])
      .flatMap((second) => plansWith(Object.fromEntries([first, second])))
  );
}
