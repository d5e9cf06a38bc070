// Enumerates schedules. A schedule is its turns: the steps at which it departs
// from the usual choice, which is to let the running thread go on.

import * as C from "./control.js";
import { callsOf, isLinearizable } from "./linearize.js";
import { hasLeaked, modelOf } from "./models.js";

export class Violation extends Error {}

function* stepsOf(trace, from = 0) {
  for (let step = from; step * C.STEP_SIZE < trace.length; step++) {
    yield [step, trace.subarray(step * C.STEP_SIZE, (step + 1) * C.STEP_SIZE)];
  }
}

export function describeTrace(trace) {
  return [...stepsOf(trace)].map(([step, row]) => {
    const { [C.THREAD]: thread, [C.PLACE]: place, [C.CHOSEN]: chosen } = row;
    const where = place
      ? ` buffer ${place >> 24} word ${place & 0xffffff}`
      : "";
    const next = chosen === C.KILL
      ? ", but dies"
      : chosen === thread
      ? ""
      : `, but first thread ${chosen}`;
    return `${step}: thread ${thread} ${
      C.ACCESSES[row[C.ACCESS]]
    }${where}${next}`;
  }).join("\n");
}

export class Search {
  schedules = 0;
  deaths = 0;
  histories = new Set();
  /** For each place: the threads that touched it, and above them those that wrote. */
  #users = new Map();
  /** Only at these places can the order of two threads matter. */
  #contested = new Set();

  constructor(stage) {
    this.stage = stage;
  }

  /** Runs a schedule and checks it. Returns its trace. */
  check(turns, seed) {
    const { trace, events, isEndless, isLockFree } = this.stage.run(
      turns,
      seed,
    );
    this.#learn(trace);
    const key = JSON.stringify(events);
    if (this.histories.has(key) && !isEndless && isLockFree) return trace;
    const calls = callsOf(events, this.stage.scripts);
    if (!isLockFree) throw this.#violation("not lock-free", trace, calls);
    if (isEndless) throw this.#violation("it never ends", trace, calls);
    if (hasLeaked(this.stage.scenario, calls)) {
      throw this.#violation("room was lost", trace, calls);
    }
    const hasDeath = calls.some(({ result }) => result === undefined);
    if (!isLinearizable(calls, modelOf(this.stage.scenario, hasDeath))) {
      const isBlocked = calls.some(({ result }) => result === "blocked");
      throw this.#violation(
        isBlocked ? "deadlock, or not linearizable" : "not linearizable",
        trace,
        calls,
      );
    }
    this.histories.add(key);
    return trace;
  }

  random(count, seed) {
    for (let i = 0; i < count; i++) {
      this.check([], Math.imul(seed + i, 0x9e3779b1) || 1);
    }
  }

  /** Every schedule within the bound; with `kills`, also a death at every step. */
  exhaust(preemptions, kills) {
    // A newly contested place adds turns to schedules that were already run.
    for (let known = -1; known < this.#contested.size;) {
      known = this.#contested.size;
      this.schedules = this.deaths = 0;
      this.#visit([], preemptions, kills, false);
    }
  }

  #visit(turns, preemptions, kills, hasDeath) {
    const trace = this.check(turns);
    this.schedules++;
    if (hasDeath) this.deaths++;
    for (const [step, row] of stepsOf(trace, (turns.at(-2) ?? -1) + 1)) {
      const isAccess = row[C.ACCESS] !== 0;
      if (kills && !hasDeath && isAccess) {
        this.#visit([...turns, step, C.KILL], preemptions, kills, true);
      }
      if (isAccess && !this.#contested.has(row[C.PLACE])) continue;
      for (let thread = 0; thread < C.MAX_THREADS; thread++) {
        if (thread === row[C.CHOSEN] || !(row[C.OPTIONS] >> thread & 1)) {
          continue;
        }
        const left = preemptions - (row[C.FREE] >> thread & 1 ? 0 : 1);
        if (left >= 0) {
          this.#visit([...turns, step, thread], left, kills, hasDeath);
        }
      }
    }
  }

  #learn(trace) {
    for (let at = 0; at < trace.length; at += C.STEP_SIZE) {
      const place = trace[at + C.PLACE];
      if (place === 0 || this.#contested.has(place)) continue;
      const bits = trace[at + C.ACCESS] >= C.FIRST_WRITE ? 0x11 : 0x01;
      const users = this.#users.get(place) | bits << trace[at + C.THREAD];
      this.#users.set(place, users);
      const threads = users & 0xf;
      if (users > 0xf && threads & threads - 1) this.#contested.add(place);
    }
  }

  #violation(what, trace, calls) {
    const { name } = this.stage.scenario;
    const turns = [...stepsOf(trace)].filter(([, row]) =>
      row[C.CHOSEN] !== row[C.USUAL]
    )
      .flatMap(([step, row]) => [step, row[C.CHOSEN]]);
    const history = calls.map(({ thread, text, start, end, result }) =>
      `  ${start}–${end} thread ${thread}: ${text} → ${
        JSON.stringify(result) ?? "(died)"
      }`
    );
    const replay = `npm run explore -- replay "${name}" ${turns}`;
    const message = [
      `${name}: ${what}`,
      ...history,
      `Replay it with: ${replay}`,
    ].join("\n");
    return Object.assign(new Violation(message), { turns, trace });
  }
}
