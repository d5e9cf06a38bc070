// Sleeping and waking between threads, with one shared word.
//
//   [ wake-ups so far : 31 | someone may be asleep : 1 ]
//
//   sleeper: set the bit  →  attempt again  →  sleep while the word is the same
//   waker:   change the structure  →  if the bit is set: add 1, wake all
//
// Invariant: the sleeper's second attempt sees the change, or the waker sees
// the bit. Adding 1 clears the bit and changes the word in one step. Sleepers
// are neither counted nor picked, so one that dies or gives up costs one
// needless wake-up. A waker that dies too early is made up for by the sleepers,
// who look again once a second.
//
// The word after it is set while a sleeper on a doorbell wants that rung too. That is
// described in `_doorbell.ts`.

import { collectionRegistry, hasWaitAsync } from "../internal/_runtime.ts";
import { watchdogDelay } from "./_timer.ts";

export const MAX_POLL_MS = 16;

const ASLEEP = 1;

/** The watchers in this thread that have no `Atomics.waitAsync` to wake them. */
const polling = /* @__PURE__ */ new Set<() => void>();

/** `waitAsync` cannot be cancelled, so it is woken when its owner is gone. */
let owners: FinalizationRegistry<EventCount> | undefined;

export class EventCount {
  readonly #words: Int32Array;
  readonly #index: number;
  readonly #doorbell: EventCount | undefined;
  /** Set until the first watch. To register it sooner would keep it from dying young. */
  #owner: object | undefined;
  #onChange: (() => void) | undefined = undefined;
  /** Whether a `waitAsync` is pending. One serves any number of watches. */
  #isArmed = false;
  #pollMs = 0;

  constructor(
    words: Int32Array,
    index: number,
    owner: object,
    doorbell?: EventCount,
  ) {
    this.#doorbell = doorbell;
    this.#words = words;
    this.#index = index;
    this.#owner = owner;
  }

  get mayBeAsleep(): boolean {
    return (Atomics.load(this.#words, this.#index) & ASLEEP) !== 0;
  }

  /** Call after each change. Returns whether anyone may have been asleep. */
  notify(): boolean {
    if ((Atomics.load(this.#words, this.#index) & ASLEEP) === 0) return false;
    this.notifyAll();
    return true;
  }

  /** Wakes sleepers even if a dying waker has already cleared the bit. */
  notifyAll(): void {
    const word = Atomics.load(this.#words, this.#index);
    if (word & ASLEEP) {
      Atomics.compareExchange(this.#words, this.#index, word, (word + 1) | 0);
    }
    Atomics.notify(this.#words, this.#index);
    if (this.#doorbell) this.#ringIfAsked(this.#doorbell);
    if (polling.size === 0) return;
    for (const onChange of polling) Promise.resolve().then(onChange);
  }

  /** Sets the bit. Attempt again, and then pass the result to a sleep or watch. */
  announce(): number {
    return Atomics.or(this.#words, this.#index, ASLEEP) | ASLEEP;
  }

  /** Asks the next waker to ring the doorbell. Attempt again, and sleep on that. */
  announceForDoorbell(): void {
    // Before the bit, so that whoever clears the bit sees the request.
    Atomics.store(this.#words, this.#index + 1, 1);
    this.announce();
  }

  /** Blocks until the word changes. Returns false if `ms` passed first. */
  sleep(word: number, ms: number): boolean {
    return Atomics.wait(this.#words, this.#index, word, ms) !== "timed-out";
  }

  /** Calls back when the word changes. Returns false if it already has. */
  watch(word: number, onChange: () => void): boolean {
    this.#onChange = onChange;
    if (!hasWaitAsync()) polling.add(onChange);
    else if (!this.#isArmed) {
      const sleep = Atomics.waitAsync(this.#words, this.#index, word);
      if (!sleep.async) return false;
      this.#isArmed = true;
      if (this.#owner) this.#wakeWhenCollected(this.#owner);
      sleep.value.then(this.#onWake);
    }
    return true;
  }

  unwatch(): void {
    polling.delete(this.#onChange!);
    this.#onChange = undefined;
    this.#pollMs = 0;
  }

  /** Milliseconds until a watcher should look again without being called. */
  nextLook(hasFired: boolean): number {
    if (hasWaitAsync()) return watchdogDelay(hasFired);
    this.#pollMs++;
    return Math.min(this.#pollMs, MAX_POLL_MS);
  }

  #wakeWhenCollected(owner: object): void {
    this.#owner = undefined;
    owners ??= collectionRegistry(EventCount.#wakeIfArmed);
    owners?.register(owner, this);
  }

  static #wakeIfArmed(count: EventCount): void {
    if (count.#isArmed) count.notifyAll();
  }

  #ringIfAsked(doorbell: EventCount): void {
    if (Atomics.load(this.#words, this.#index + 1) === 0) return;
    Atomics.store(this.#words, this.#index + 1, 0);
    doorbell.notify();
  }

  readonly #onWake = (): void => {
    this.#isArmed = false;
    this.#onChange?.();
  };
}
