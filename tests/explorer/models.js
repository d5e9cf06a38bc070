// Sequential models. A rule takes a state, a call and the call's progress, and
// returns the moves that the call can make: [next state, next progress], where
// no progress means that it is done. A call whose thread died has no result.

import { claimRules, NO_CLAIMS } from "./claims.js";

function gives({ result }, value, state) {
  return result === undefined || result === (value ?? null) ? [[state]] : [];
}

function closeRule(s, call) {
  const closed = s.closed || ["closed", ...call.args].join(" ");
  return gives(call, null, { ...s, closed });
}

function queueRules({ kind, capacity, spares, chunks, fits }, hasDeath) {
  // Cells or bytes that are in a thread's hand then make "full" come early.
  const isTight = spares !== undefined || fits !== undefined;
  const isStack = kind === "stack";
  const room = ({ items, closed }) => closed ? 0 : capacity - items.length;
  const added = (s, n) => ({
    ...s,
    items: isStack ? [n, ...s.items] : [...s.items, n],
  });
  const without = (s, count) => ({ ...s, items: s.items.slice(count) });
  const forced = (s, n) =>
    added(room(s) ? s : { ...without(s, 1), evicted: s.evicted + 1 }, n);
  const isCompleted = (s) => Boolean(s.closed) && s.items.length === 0;

  // A batch is its items one by one. If it stops short, then at some moment
  // there were no more than it went on to move.
  const batch =
    (wanted, moved, available, move) =>
    (s, call, [done, isJustified] = [0, false]) => {
      const count = call.result === undefined ? wanted(call) : moved(call);
      const moves = [];
      const next = done < count && available(s) > 0 && move(s, call, done);
      if (next) moves.push([next, [done + 1, isJustified]]);
      if (!isJustified && available(s) <= count - done) {
        moves.push([s, [done, true]]);
      }
      if (done === count && (isJustified || count === wanted(call))) {
        moves.push([s]);
      }
      return moves;
    };
  const pollMany = batch(
    ({ args }) => args[0],
    ({ result }) => Array.isArray(result) ? result.length : NaN,
    (s) => s.items.length,
    (s, { result }, i) =>
      (!result || result[i] === s.items[0]) && without(s, 1),
  );

  // A stack and an SpscRing of whole cells drop their items in one step.
  const latestAtOnce = (isShown) => (s, call, newest) => {
    const show = (item) => isShown ? item : null;
    if (isStack) return gives(call, show(s.items[0]), without(s, capacity));
    if (newest === undefined) {
      return s.items.length ? [[s, s.items.at(-1)]] : gives(call, null, s);
    }
    const count = s.items.indexOf(newest) + 1;
    return count ? gives(call, show(newest), without(s, count)) : [];
  };
  // The others count the items, and take that many or all, one by one.
  const latestInSteps = (isShown) => (s, call, progress) => {
    if (!progress) return [[s, [s.items.length, null]]];
    const [left, last] = progress;
    return left > 0 && s.items.length > 0
      ? [[without(s, 1), [left - 1, s.items[0]]]]
      : gives(call, isShown ? last : null, s);
  };
  const isAtOnce = isStack || (kind === "spsc" && !chunks);
  const latest = isAtOnce ? latestAtOnce : latestInSteps;

  // It evicts any number of the oldest, and is refused only when none is left.
  const forceInSteps = (s, call, first) => {
    const [n] = call.args;
    const moves = room(s) ? gives(call, first, added(s, n)) : [];
    if (s.items.length === 0) return call.result === n ? [[s]] : moves;
    const oldest = first ?? s.items[0];
    return [
      ...moves,
      ...gives(call, oldest, added(without(s, 1), n)),
      [without(s, 1), oldest],
    ];
  };

  const take = (s, call) =>
    s.items.length
      ? gives(call, s.items[0], without(s, 1))
      : gives(call, s.closed || "blocked", s);

  return {
    offer: (s, call) =>
      room(s) && !(isTight && call.result === false)
        ? gives(call, true, added(s, call.args[0]))
        : gives(call, false, s),
    offerMany: batch(
      ({ args }) => args.length,
      ({ result }) => result,
      room,
      (s, { args }, i) => added(s, args[i]),
    ),
    force: (s, call, first) =>
      isTight
        ? forceInSteps(s, call, first)
        : gives(call, room(s) ? null : s.items[0], forced(s, call.args[0])),
    freeChunks: (s) => [[s]],
    lent: (s) => [[s]],
    poll: (s, call) => gives(call, s.items[0], without(s, 1)),
    pollMany,
    drain: pollMany,
    latest: latest(true),
    clear: latest(false),
    peek: (s, call) => gives(call, s.items[0], s),
    // It may leave out the oldest items, if they are gone before it returns.
    toArray(s, { result = [] }, leftOut) {
      if (leftOut) return leftOut.some((n) => s.items.includes(n)) ? [] : [[s]];
      const start = isStack ? 0 : Math.max(0, s.items.length - result.length);
      return String(s.items.slice(start)) === String(result)
        ? [[s, s.items.slice(0, start)]]
        : [];
    },
    size: (s, call) => gives(call, s.items.length, s),
    isFull: (s, call) => gives(call, s.items.length === capacity, s),
    evicted: (s, call) => gives(call, s.evicted, s),
    put(s, call) {
      if (s.closed) return gives(call, s.closed, s);
      const isOutOfBytes = s.items.length >= fits && kind !== "limited";
      if (isOutOfBytes || (fits && hasDeath && call.result === "blocked")) {
        return gives(call, "blocked", s);
      }
      if (fits && kind === "limited" && call.result !== "blocked") {
        return forceInSteps(s, { args: call.args });
      }
      if (room(s) || kind === "limited") {
        return gives(call, "ok", forced(s, call.args[0]));
      }
      return gives(call, "blocked", s);
    },
    take,
    takeMany: (s, call, progress) =>
      (typeof call.result === "string" ? take : pollMany)(s, call, progress),
    readable: (s, call) =>
      gives(call, s.items.length > 0 || (s.closed ? false : "blocked"), s),
    writable: (s, call) =>
      gives(
        call,
        !s.closed && (room(s) > 0 || kind === "limited" || "blocked"),
        s,
      ),
    completed: (s, call) => gives(call, isCompleted(s) ? "ok" : "blocked", s),
    isCompleted: (s, call) => gives(call, isCompleted(s), s),
    close: closeRule,
  };
}

/** Two queues. A select may do any case that is ready, and waits only if none is. */
function pairRules(scenario, hasDeath) {
  const on = (i, rule) => (pair, call, progress) =>
    rule(pair[i], call, progress).map(([s, next]) => [pair.with(i, s), next]);
  const rules = Object.entries(queueRules(scenario, hasDeath)).flatMap((
    [name, rule],
  ) => [[name, on(0, rule)], [`${name}2`, on(1, rule)]]);
  // Each gives its value and the queue's next items, or else "over" or "blocked".
  const take = ({ items: [item, ...items], closed }) => {
    if (item !== undefined) return { value: item, items };
    return closed ? "over" : "blocked";
  };
  const put = ({ items, closed }, [n]) => {
    if (closed) return "over";
    const isFull = items.length === scenario.capacity;
    return isFull ? "blocked" : { value: "ok", items: [...items, n] };
  };
  const select = (...cases) => (pair, call) => {
    const outcomes = cases.map((attempt, i) => attempt(pair[i], call.args));
    if (outcomes.every((it) => typeof it === "string")) {
      return gives(
        call,
        outcomes.includes("blocked") ? "blocked" : "closed",
        pair,
      );
    }
    return outcomes.flatMap(({ value, items }, i) =>
      items
        ? gives(call, `${i}: ${value}`, pair.with(i, { ...pair[i], items }))
        : []
    );
  };
  return {
    ...Object.fromEntries(rules),
    recover2: (pair) => [[pair]],
    select: select(take, take),
    selectPut: select(put, put),
    selectForward: select(take, put),
    selectBack: select(put, take),
  };
}

/** Each block is "free", "held", or "leaving" between a release's two steps. */
function poolRules() {
  const idsOf = ({ blocks }, state) =>
    [...blocks.keys()].filter((id) => blocks[id] === state);
  const mark = (s, id, state) => ({ ...s, blocks: s.blocks.with(id, state) });
  const acquire = (none) => (s, call) =>
    s.blocks.includes("free") && !s.closed
      ? idsOf(s, "free").flatMap((id) => gives(call, id, mark(s, id, "held")))
      : gives(call, none(s), s);
  return {
    tryAcquire: acquire(() => null),
    acquire: acquire((s) => s.closed || "blocked"),
    release(s, call, id) {
      if (id !== undefined) return gives(call, id, mark(s, id, "free"));
      if (call.result === null) return [[s]];
      if (call.result === "refused") {
        return s.blocks[call.args[0]] === "held" ? [] : [[s]];
      }
      return idsOf(s, "held").map((id) => [mark(s, id, "leaving"), id]);
    },
    size: (s, call) => gives(call, idsOf(s, "free").length, s),
    isClosed: (s, call) => gives(call, Boolean(s.closed), s),
    close: closeRule,
  };
}

function semaphoreRules({ capacity }) {
  const acquire = (none) => (s, call) =>
    s.held < capacity && !s.closed
      ? gives(call, 0, { ...s, held: s.held + 1 })
      : gives(call, none(s), s);
  return {
    tryAcquire: acquire(() => null),
    acquire: acquire((s) => s.closed || "blocked"),
    release: (s, { result }) =>
      result === null ? [[s]] : [[{ ...s, held: s.held - 1 }]],
    size: (s, call) => gives(call, capacity - s.held, s),
    isClosed: (s, call) => gives(call, Boolean(s.closed), s),
    close: closeRule,
  };
}

/** A wait has begun by the time of its call's first step, and notes the zeros until then. */
function groupRules() {
  const change = (s, call, by) => {
    const count = s.count + by;
    if (count < 0) return gives(call, "refused", s);
    const zeros = s.zeros + (count === 0 && !s.closed ? 1 : 0);
    return gives(call, null, { ...s, count, zeros });
  };
  const endWait = (s, call, zeros) =>
    gives(call, s.zeros > zeros ? "ok" : s.closed || "blocked", s);
  return {
    add: (s, call) => change(s, call, call.args[0]),
    done: (s, call) => change(s, call, -1),
    wait(s, call, zeros) {
      if (zeros !== undefined) return endWait(s, call, zeros);
      return s.count === 0 && !s.closed ? gives(call, "ok", s) : [[s, s.zeros]];
    },
    waitAndDone: (s, call, zeros) =>
      zeros === undefined
        ? change(s, {}, -1).map(([next]) => [next, s.zeros])
        : endWait(s, call, zeros),
    size: (s, call) => gives(call, s.count, s),
    close: closeRule,
  };
}

function gateRules({ capacity }) {
  const isLimited = ({ now, passes }) =>
    passes.filter((then) => now - then <= 10).length >= capacity;
  return {
    tick: (s, { args }) => [[{ ...s, now: s.now + args[0] }]],
    isLimited: (s, call) => gives(call, isLimited(s), s),
    tryPass: (s, call) =>
      isLimited(s)
        ? gives(call, false, s)
        : gives(call, true, { ...s, passes: [...s.passes, s.now] }),
  };
}

/** Whether more cells or chunks are gone than a dead thread had in hand. */
export function hasLeaked({ capacity, chunks, spares }, calls) {
  const dead = calls.find(({ result }) => result === undefined);
  const items = !dead ? 0 : /clear|latest/.test(dead.name) ? capacity : 1;
  if (chunks) {
    // An evictor has the new item and the oldest.
    const evicted = /force|put/.test(dead?.name) ? 2 : 0;
    return calls.at(-1).result < chunks - 2 * items - evicted;
  }
  if (calls.find(({ name }) => name === "lent")?.result > items) return true;
  return spares !== undefined && calls.at(-1).result.length < capacity - items;
}

export function modelOf(scenario, hasDeath) {
  const empty = { items: [], closed: "", evicted: 0 };
  const [start, rules] = scenario.isPair ? [[empty, empty], pairRules] : {
    pool: [
      { blocks: Array(scenario.capacity).fill("free"), closed: "" },
      poolRules,
    ],
    semaphore: [{ held: 0, closed: "" }, semaphoreRules],
    group: [{ count: 0, zeros: 0, closed: "" }, groupRules],
    gate: [{ now: 0, passes: [] }, gateRules],
    claims: [NO_CLAIMS, () => claimRules(gives)],
  }[scenario.kind] ?? [empty, queueRules];
  const byName = {
    ...rules(scenario, hasDeath),
    recover: (s, call) => gives(call, null, s),
  };
  return {
    start,
    moves(state, call, progress) {
      if (call.result === "gave up") {
        return /Timed|Aborted/.test(call.name) ? [[state]] : [];
      }
      return byName
        [call.name.replace(/Async|Sync|Timed|Aborted|Next|Fair|Linger/g, "")](
          state,
          call,
          progress,
        );
    },
  };
}
