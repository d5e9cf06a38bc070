// The passes of one key that still count, oldest first. Those of one millisecond are one
// record. The newest record lies in fields, so that a key with one pass needs no array.
//
//   older: [ expiry | passes made by then | … ]   then   lastExpiry, and all passes made

import type { Linked, List } from "../internal/_list.ts";

export class KeyLog<Key> implements Linked<KeyLog<Key>> {
  readonly key: Key;
  /** The passes that counted at the last `expire`. */
  total = 0;
  /** When the newest passes stop counting. */
  lastExpiry: number;
  list: List<KeyLog<Key>> | undefined = undefined;
  previous: KeyLog<Key> | undefined = undefined;
  next: KeyLog<Key> | undefined = undefined;
  #older: number[] | undefined = undefined;
  #start = 0;
  /** All passes since `#older` was last compacted. */
  #made = 0;

  constructor(key: Key, expiry: number) {
    this.key = key;
    this.lastExpiry = expiry;
  }

  add(count: number, expiry: number): void {
    if (expiry !== this.lastExpiry) {
      this.#older ??= [];
      this.#older.push(this.lastExpiry, this.#made);
      this.lastExpiry = expiry;
    }
    this.#made += count;
    this.total += count;
  }

  /** Forgets the older records that no longer count. The newest goes with the whole log. */
  expire(time: number): void {
    const older = this.#older;
    if (older === undefined || older[this.#start]! > time) return;
    let start = this.#start;
    while (start < older.length && older[start]! <= time) start += 2;
    this.total = this.#made - older[start - 1]!;
    this.#start = start;
    if (2 * start >= older.length) this.#compact(older);
  }

  /** When at least so many of the passes will have stopped counting. */
  expiryOf(count: number): number {
    const older = this.#older ?? [];
    const wanted = this.#made - this.total + count;
    let low = this.#start / 2;
    let high = older.length / 2;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (older[2 * middle + 1]! >= wanted) high = middle;
      else low = middle + 1;
    }
    return older[2 * low] ?? this.lastExpiry;
  }

  #compact(older: number[]): void {
    const expired = this.#made - this.total;
    const rest = older.slice(this.#start);
    for (let i = 1; i < rest.length; i += 2) rest[i]! -= expired;
    this.#older = rest.length > 0 ? rest : undefined;
    this.#start = 0;
    this.#made = this.total;
  }
}
