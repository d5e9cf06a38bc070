// The logs of all keys that have a pass which still counts.
//
// Invariant: the list is in the order of each key's newest pass. So the keys that are to
// be forgotten are its first ones, and no timer or search is needed to find them.

import { List } from "../internal/_list.ts";
import { KeyLog } from "./_key_log.ts";

export class KeyLogs<Key> {
  /** The wall clock at the last `advance`, less each step by which that was set back. */
  time = 0;
  readonly #byKey = new Map<Key, KeyLog<Key>>();
  readonly #byAge = new List<KeyLog<Key>>();
  /** One more than the interval, as the clock drops fractions. */
  readonly #lifetime: number;
  readonly #onForgotten: (key: Key) => void;
  #reading = Date.now();

  constructor(interval: number, onForgotten: (key: Key) => void) {
    this.#lifetime = Math.ceil(interval) + 1;
    this.#onForgotten = onForgotten;
  }

  get size(): number {
    return this.#byAge.size;
  }

  /** The milliseconds until the next key is forgotten. */
  get untilNextForgotten(): number {
    return (this.#byAge.first?.lastExpiry ?? this.time) - this.time;
  }

  /** Reads the clock, and forgets the keys whose passes no longer count. */
  advance(): void {
    const reading = Date.now();
    if (reading === this.#reading) return;
    this.time += Math.max(0, reading - this.#reading);
    this.#reading = reading;
    const byAge = this.#byAge;
    for (let log = byAge.first; log; log = byAge.first) {
      if (log.lastExpiry > this.time) return;
      byAge.remove(log);
      this.#byKey.delete(log.key);
      this.#onForgotten(log.key);
    }
  }

  get(key: Key): KeyLog<Key> | undefined {
    const log = this.#byKey.get(key);
    log?.expire(this.time);
    return log;
  }

  /** `log` is what `get` gave for the key. */
  add(key: Key, log: KeyLog<Key> | undefined, count: number): void {
    const expiry = this.time + this.#lifetime;
    if (log === undefined) {
      log = new KeyLog(key, expiry);
      this.#byKey.set(key, log);
      this.#byAge.push(log);
    } else if (log.lastExpiry !== expiry) {
      this.#byAge.remove(log);
      this.#byAge.push(log);
    }
    log.add(count, expiry);
  }
}
