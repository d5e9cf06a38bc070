// One thread of a scenario. It runs its script again for each schedule.

import * as C from "./control.js";
import { advanceClock, instrument, turn, world } from "./instrument.js";
import { mayWait, parse, resultOf, structureOf } from "./operations.js";
import { Scheduler } from "./scheduler.js";

/** Longer than any chain of promises in the library. */
const MICROTASKS = 12;

instrument();

function log({ run, log }, event) {
  const text = `${JSON.stringify(event)},`;
  for (let i = 0; i < text.length; i++) {
    log[run[C.LOG_END]++] = text.charCodeAt(i);
  }
}

async function settle(promise) {
  let isSettled = false;
  const mark = () => isSettled = true;
  promise.then(mark, mark);
  for (;; turn()) {
    for (let i = 0; i < MICROTASKS && !isSettled; i++) await null;
    if (isSettled) return promise;
  }
}

async function runScript(scheduler, operations, script) {
  const { control, me } = scheduler;
  for (const [index, { name, args }] of script.entries()) {
    // A call starts at its first step, which makes the history strictest.
    let steps = 0;
    world.hasWaited = false;
    world.onStep = () => {
      if (steps++ === 0) log(control, [me, index]);
      if (mayWait(name)) return;
      const cost = world.hasWaited ? C.MAX_STEPS : steps;
      control.run[C.LONGEST_CALL] = Math.max(control.run[C.LONGEST_CALL], cost);
    };
    let result;
    try {
      result = name === "tick"
        ? advanceClock(...args)
        : operations[name](...args);
      if (result instanceof Promise) result = await settle(result);
    } catch (error) {
      result = resultOf(error);
    }
    if (scheduler.isOver) return;
    world.onStep();
    log(control, [me, index, result ?? null]);
  }
}

self.onmessage = async ({ data: { control, me, root, scenario, handle } }) => {
  const structure = await structureOf(root, scenario);
  const script = parse(scenario.threads[me]);
  const scheduler = world.scheduler = new Scheduler(control, me);
  world.buffers = handle.buffers;
  self.postMessage("ready");
  for (let message; (message = scheduler.awaitBaton()) !== C.QUIT;) {
    Object.assign(world, {
      time: 0,
      date: scenario.kind === "gate" ? undefined : world.date ^ 1,
      onStep: undefined,
      timers: new Set(),
      sleeps: new Map(),
    });
    scheduler.isOver = message === C.UNWIND;
    if (!scheduler.isOver) {
      await runScript(scheduler, structure.open(handle), script);
    }
    // Nothing of this run may be left to happen in the next.
    for (let i = 0; i < MICROTASKS; i++) await null;
    scheduler.finish();
  }
  self.postMessage("done");
};
