// Runs one scenario again and again on real workers, under a given schedule.

import { callWithin } from "../support/call_within.js";
import { loseSpares, startBelow } from "../support/cursors.js";
import * as C from "./control.js";
import { parse, resultOf, structureOf } from "./operations.js";
import { choose, handBaton } from "./scheduler.js";

const RUN_DEADLINE_MS = 20_000;
/** No step is counted there, and a broken structure may loop for ever. */
const EPILOGUE_DEADLINE_MS = 3000;
export const LIBRARY = new URL("../../mod.ts", import.meta.url).href;

export function hireWorkers() {
  const url = new URL("./worker.js", import.meta.url);
  return Array.from(
    { length: C.MAX_THREADS },
    () => new Worker(url, { type: "module" }),
  );
}

function replies(workers) {
  return Promise.all(
    workers.map((worker) =>
      new Promise((resolve, reject) => {
        worker.onmessage = resolve;
        worker.onerror = ({ message }) => reject(new Error(message));
      })
    ),
  );
}

/** Runs a script with nobody else running, and returns its events. */
function runAlone(thread, operations, script) {
  return script.flatMap(({ name, args }, index) => {
    let result;
    try {
      result = operations[name](...args) ?? null;
    } catch (error) {
      result = resultOf(error);
    }
    return [[thread, index], [thread, index, result]];
  });
}

/** What is done after each run, to show that the structure is still sound. */
function epilogueOf({ kind, capacity, chunks, spares, isPair }) {
  if (isPair) return "recover, recover2, drain 9, drain2 9";
  if (kind === "gate") return "isLimited";
  if (kind === "claims") return "holds 1 1, holds 1 2, cancel 1";
  if (kind === "group") return "recover, size";
  if (kind === "pool" || kind === "semaphore") {
    return `recover, size${", tryAcquire".repeat(capacity + 1)}`;
  }
  const fill = Array.from(
    { length: capacity + 1 },
    (_, i) => `offer ${90 + i}`,
  );
  const audit = chunks ? `, freeChunks ${chunks}` : "";
  const lent = spares ? `lent ${spares}, ` : "";
  return `${lent}recover, drain 9, ${fill.join(", ")}, drain 9${audit}`;
}

export class Stage {
  control = C.createControl();

  static async open(workers, scenario, root = LIBRARY) {
    const stage = new Stage(
      workers,
      scenario,
      await structureOf(root, scenario),
    );
    const { control, handle } = stage;
    stage.workers.forEach((worker, me) =>
      worker.postMessage({ control, me, root, scenario, handle })
    );
    await replies(stage.workers);
    return stage;
  }

  constructor(workers, scenario, structure) {
    const { kind, threads, rollover, spares, before } = scenario;
    this.workers = workers.slice(0, threads.length);
    this.scenario = scenario;
    this.structure = structure;
    this.scripts = [...threads, before, epilogueOf(scenario)].map(parse);
    const first = structure.create();
    if (rollover) startBelow(rollover, kind, first);
    if (spares !== undefined) loseSpares(spares, kind, first);
    this.handle = first.handle;
    this.prologue = runAlone(
      threads.length,
      structure.open(this.handle),
      this.scripts.at(-2),
    );
    first.recover();
    this.images = this.handle.buffers.map((buffer) =>
      new Uint8Array(buffer).slice()
    );
  }

  /** `turns` are pairs of a step and a choice. A `seed` adds random ones. */
  run(turns, seed = 0) {
    const { control, workers } = this;
    const { run } = control;
    this.handle.buffers.forEach((buffer, i) => {
      const image = this.images[i];
      new Uint8Array(buffer).fill(0, image.length).set(image);
    });
    for (
      const words of [run, control.states, control.waits, control.watchdogs]
    ) words.fill(0);
    control.states.fill(C.READY, 0, workers.length);
    control.turns.set([...turns, -1]);
    run[C.SEED] = seed;
    run[C.ACTIVE] = workers.length;
    handBaton(control, choose(control, -1, 0, 0), C.RUN);
    for (let active; (active = Atomics.load(run, C.ACTIVE)) > 0;) {
      if (
        Atomics.wait(run, C.ACTIVE, active, RUN_DEADLINE_MS) === "timed-out"
      ) {
        throw new Error(
          `${this.scenario.name} hangs between steps at ${turns}`,
        );
      }
    }
    const events = this.#events();
    return {
      trace: control.trace.slice(0, C.STEP_SIZE * run[C.STEP]),
      isEndless: run[C.IS_ENDLESS] === 1,
      isLockFree: run[C.LONGEST_CALL] <= C.MAX_CALL_STEPS,
      events,
    };
  }

  #events() {
    const { run, log, states } = this.control;
    const text = String.fromCharCode.apply(
      null,
      log.subarray(0, run[C.LOG_END]),
    );
    const events = [...this.prologue, ...JSON.parse(`[${text.slice(0, -1)}]`)];
    // A call that still sleeps must be one that the final state blocks.
    for (const [thread, state] of states.entries()) {
      if (state !== C.ASLEEP) continue;
      const [call] = events.splice(
        events.findLastIndex(([who]) => who === thread),
        1,
      );
      events.push(call, [...call, "blocked"]);
    }
    // A RateGate's clock exists only in the workers.
    if (this.scenario.kind === "gate" || run[C.IS_ENDLESS]) return events;
    const last = this.scripts.length - 1;
    const operations = this.structure.open(this.handle);
    const epilogue = () => runAlone(last, operations, this.scripts[last]);
    try {
      return events.concat(callWithin(EPILOGUE_DEADLINE_MS, epilogue));
    } catch {
      run[C.IS_ENDLESS] = 1;
      return events;
    }
  }

  async close() {
    for (const thread of this.workers.keys()) {
      handBaton(this.control, thread, C.QUIT);
    }
    await replies(this.workers);
  }
}
