// Lets one thread run at a time. The thread that has the baton makes each
// choice itself, so only a real switch costs a wake-up.

import * as C from "./control.js";

const { wait, notify, store, exchange, add } = Atomics;
const MAX_WATCHDOGS = 2;

/** Thrown through a thread's code to end a run that it cannot finish. */
export const UNWOUND = new Error("The run is over");

export function handBaton(control, thread, message) {
  store(control.batons, thread, message);
  notify(control.batons, thread);
}

function lowest(set) {
  return 31 - Math.clz32(set & -set);
}

function random(run) {
  let x = run[C.SEED];
  x ^= x << 13;
  x ^= x >>> 17;
  return (run[C.SEED] = x ^ x << 5) >>> 8;
}

function pickAtRandom(run, options, isForced) {
  if (!isForced && random(run) % 8 !== 0) return undefined;
  const threads = [0, 1, 2].filter((thread) => options >> thread & 1);
  return threads[random(run) % threads.length];
}

/** Records a step, and returns who goes on: a thread, KILL, or −1 for nobody. */
export function choose(control, me, place, access) {
  const { run, states, turns, trace, watchdogs } = control;
  let [ready, timed, watched] = [0, 0, 0];
  for (let thread = 0; thread < C.MAX_THREADS; thread++) {
    const state = states[thread];
    if (state === C.READY) ready |= 1 << thread;
    if (state === C.TIMED) timed |= 1 << thread;
    if (state === C.ASLEEP && watchdogs[thread] < MAX_WATCHDOGS) {
      watched |= 1 << thread;
    }
  }
  const goesOn = me >= 0 && states[me] === C.READY;
  const free = goesOn
    ? 1 << me
    : ready || timed || (run[C.HAS_DEATH] && watched);
  const step = run[C.STEP];
  if (step === C.MAX_STEPS) run[C.IS_ENDLESS] = 1;
  if (!free || step === C.MAX_STEPS) return -1;
  const options = ready | timed | free;
  let chosen = lowest(free);
  if (turns[run[C.NEXT_TURN]] === step) {
    chosen = turns[run[C.NEXT_TURN] + 1];
    run[C.NEXT_TURN] += 2;
  } else if (run[C.SEED]) {
    chosen = pickAtRandom(run, options, !goesOn) ?? chosen;
  }
  trace.set(
    [me, place, access, options, free, lowest(free), chosen],
    C.STEP_SIZE * run[C.STEP]++,
  );
  return chosen;
}

export class Scheduler {
  isOver = false;

  constructor(control, me) {
    this.control = control;
    this.me = me;
  }

  awaitBaton() {
    wait(this.control.batons, this.me, 0);
    const message = exchange(this.control.batons, this.me, 0);
    // A notify can arrive late, after the baton that it announced was used.
    return message || this.awaitBaton();
  }

  /** Comes before each access to shared memory. */
  step(place, access) {
    if (this.isOver) throw UNWOUND;
    const next = choose(this.control, this.me, place, access);
    if (next === C.KILL) {
      this.control.run[C.HAS_DEATH] = 1;
      this.sleep(C.DEAD);
    } else if (next !== this.me) this.#switchTo(next);
  }

  /** Returns whether the sleep expired. */
  sleep(state) {
    if (this.isOver) throw UNWOUND;
    this.control.states[this.me] = state;
    return this.#switchTo(choose(this.control, this.me, 0, 0)) === C.EXPIRE;
  }

  /** Notifies the threads that wait on `place`. */
  wake(place) {
    const { waits, states } = this.control;
    for (let slot = 0; slot < waits.length; slot++) {
      if (waits[slot] !== place) continue;
      const thread = Math.floor(slot / C.WAIT_SLOTS);
      waits[slot] = -place;
      if (states[thread] !== C.DONE && states[thread] !== C.DEAD) {
        states[thread] = C.READY;
      }
    }
  }

  /** Returns the slot in which this thread now waits on `place`. */
  register(place) {
    const slot = this.control.waits.indexOf(0, this.me * C.WAIT_SLOTS);
    this.control.waits[slot] = place;
    return slot;
  }

  finish() {
    if (!this.isOver) {
      this.control.states[this.me] = C.DONE;
      this.#pass(choose(this.control, this.me, 0, 0));
    }
    if (add(this.control.run, C.ACTIVE, -1) === 1) {
      notify(this.control.run, C.ACTIVE);
    }
  }

  #pass(next) {
    const { control } = this;
    const { states } = control;
    if (next < 0) {
      for (const [thread, state] of states.entries()) {
        if (state !== C.DONE) handBaton(control, thread, C.UNWIND);
      }
      return;
    }
    const state = states[next];
    if (state === C.ASLEEP) control.watchdogs[next]++;
    states[next] = C.READY;
    handBaton(control, next, state === C.READY ? C.RUN : C.EXPIRE);
  }

  #switchTo(next) {
    this.#pass(next);
    const message = this.awaitBaton();
    if (message !== C.UNWIND) return message;
    this.isOver = true;
    throw UNWOUND;
  }
}
