// The memory through which the explorer and its threads run one schedule.

export const MAX_THREADS = 3;
export const MAX_STEPS = 4000;
/**
 * What a lock-free call may take, with all the retries that a scenario forces.
 * Where spares are lost, each retry searches their table, in some 120 steps.
 */
export const MAX_CALL_STEPS = 1000;
/** The choice that stops the running thread for good. */
export const KILL = 3;
export const WAIT_SLOTS = 4;

// What a thread is doing.
export const DONE = 0;
export const READY = 1;
/** Asleep, with a timeout that the scheduler may let expire. */
export const TIMED = 2;
/** Asleep until notified. Only after a death may its watchdog fire. */
export const ASLEEP = 3;
export const DEAD = 4;

// What a baton tells the thread that gets it.
export const RUN = 1;
export const EXPIRE = 2;
export const UNWIND = 3;
export const QUIT = 4;

/** The fields of `run`. */
export const [
  STEP,
  LOG_END,
  NEXT_TURN,
  SEED,
  /** The most steps of a call that must be lock-free, or more if it waited. */
  LONGEST_CALL,
  HAS_DEATH,
  CLOCK,
  ACTIVE,
  IS_ENDLESS,
] = Array(9).keys();

/** The fields of a step in `trace`. `OPTIONS` and `FREE` are sets of threads. */
export const [THREAD, PLACE, ACCESS, OPTIONS, FREE, USUAL, CHOSEN] = Array(7)
  .keys();
export const STEP_SIZE = 7;

/** Accesses from `write` on count as writes. */
export const ACCESSES = [
  "(yields)",
  "read",
  "load",
  "write",
  "store",
  "add",
  "or",
  "and",
  "exchange",
  "compareExchange",
  "wait",
  "notify",
];
export const FIRST_WRITE = 3;

export function createControl() {
  const words = (count) => new Int32Array(new SharedArrayBuffer(4 * count));
  return {
    run: words(9),
    batons: words(MAX_THREADS),
    states: words(MAX_THREADS),
    watchdogs: words(MAX_THREADS),
    /** The places that each thread waits on; negated once notified. */
    waits: words(MAX_THREADS * WAIT_SLOTS),
    /** Pairs of a step and a choice, ended by −1. */
    turns: words(2 * MAX_STEPS),
    trace: words(STEP_SIZE * (MAX_STEPS + 1)),
    /** The history, as JSON. */
    log: words(8192),
  };
}
