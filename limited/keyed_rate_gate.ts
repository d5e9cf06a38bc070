// Each key has a log of its passes, and a line for as long as any of its calls wait.
//
// Invariant: no log is dropped while one of its passes counts, so no other key can reset a
// limit. When the gate is full, the lines of keys that have no log wait for a place, in
// `#unplaced`. Only the first of those has an alarm, and it is served before any new key.

import { checkObject, checkSize } from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { List } from "../internal/_list.ts";
import type { WaitOptions } from "../internal/types.ts";
import { attemptOrWait } from "../wait/_call.ts";
import { type Operation, VOID } from "../wait/_line.ts";
import { refuse } from "../wait/_yield.ts";
import { KeyLine } from "./_key_line.ts";
import { KeyLogs } from "./_key_logs.ts";
import { type RateGateOptions, rateOf } from "./_rate_options.ts";

const DEFAULT_CAPACITY = 100_000;
/** V8 refuses a `Map` of more than 2²⁴, and of half that once some were deleted. */
const MAX_KEYS = 8_000_000;
/** An alarm that only keeps the process alive. */
const NEVER_MS = 1_073_741_824;

/** The options of a {@linkcode KeyedRateGate}. The limit is for each key. */
export interface KeyedRateGateOptions extends RateGateOptions {
  /** The most keys at once: an integer from 1 to 8,000,000, and 100,000 by default. */
  capacity?: number | undefined;
}

/** The options of a call that passes a {@linkcode KeyedRateGate}. */
export interface PassOptions {
  /** How many passes it takes, all or none: from 1, the default, to `limit`. */
  weight?: number | undefined;
}

interface PassRequest extends Operation<typeof VOID> {
  readonly weight: number;
}

/**
 * Keeps each of many keys, such as the clients of a server, to a rate limit. It works in
 * one thread, and needs no `SharedArrayBuffer`.
 *
 * - At most `limit` passes of a key fall in any `interval`. Keys compare as in a `Map`.
 * - The calls for one key are served in order, and hold up no other key.
 * - A key is forgotten once none of its passes counts, and never sooner. So while the
 *   gate is full, a new key waits or is refused.
 *
 * @example Usage
 * ```ts
 * import { KeyedRateGate } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const gate = new KeyedRateGate({ limit: 1, interval: 60_000 });
 * const passes = ["ada", "ada", "bob"].map((client) => gate.tryPass(client));
 * assertEquals(passes, [true, false, true]);
 * ```
 *
 * @typeParam Key The type of the keys.
 */
export class KeyedRateGate<Key = string> {
  /** The most passes of one key in one interval. */
  readonly limit: number;
  /** The length of the sliding window, in milliseconds. */
  readonly interval: number;
  /** The most keys that it knows at once. */
  readonly capacity: number;
  readonly #logs: KeyLogs<Key>;
  readonly #lines = new Map<Key, KeyLine>();
  readonly #unplaced = new List<KeyLine>();
  #isPlacing = false;
  #waiting = 0;

  /**
   * Creates a gate that no key has passed.
   *
   * @param options The limit, its interval, and the most keys.
   */
  constructor(options: KeyedRateGateOptions) {
    const { limit, interval } = rateOf("KeyedRateGate", options);
    const { capacity = DEFAULT_CAPACITY } = options;
    this.limit = limit;
    this.interval = interval;
    this.capacity = checkSize(
      "create KeyedRateGate",
      "capacity",
      capacity,
      MAX_KEYS,
    );
    this.#logs = new KeyLogs(interval, (key) => this.#onForgotten(key));
    showInConsole<KeyedRateGate<Key>>(this, "limit", "interval", "size");
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "KeyedRateGate";
  }

  /** The number of keys that have a pass which still counts. */
  get size(): number {
    this.#logs.advance();
    return this.#logs.size;
  }

  /** The number of calls that wait, for all keys. */
  get waiting(): number {
    return this.#waiting;
  }

  /**
   * Passes if the key's limit allows it now, after that key's waiting calls.
   *
   * @example Usage
   * ```ts
   * import { KeyedRateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new KeyedRateGate({ limit: 5, interval: 60_000 });
   * assertEquals(gate.tryPass("ada", { weight: 3 }), true);
   * assertEquals(gate.tryPass("ada", { weight: 3 }), false);
   * ```
   *
   * @param key Whose limit it is.
   * @param options Its weight.
   * @returns Whether it passed. If not, it has used no pass.
   */
  tryPass(key: Key, options?: PassOptions): boolean {
    if (options !== undefined) checkObject("pass", "options", options);
    const weight = this.#weightOf(options);
    return this.#makeWay(key) && this.#tryTake(key, weight, undefined);
  }

  /**
   * Waits until the key's limit allows it, and passes.
   *
   * @example Usage
   * ```ts
   * import { KeyedRateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new KeyedRateGate({ limit: 2, interval: 60_000 });
   * await gate.pass("example.com", { timeout: 1000 });
   * assertEquals(gate.remaining("example.com"), 1);
   * ```
   *
   * @param key Whose limit it is.
   * @param options Its weight, and limits on the wait. A wait that fails uses no pass.
   * @returns A promise that resolves when it has passed.
   */
  pass(key: Key, options?: PassOptions & WaitOptions): Promise<void> {
    try {
      const weight = this.#weightOf(options);
      this.#makeWay(key);
      const line = this.#lines.get(key) ?? this.#newLine(key);
      const request: PassRequest = {
        line,
        role: "takes",
        weight,
        attempt: (_, waiter) => {
          if (this.#tryTake(key, weight, line)) return VOID;
          if (waiter) this.#awaitPlaceIfNeeded(key, line);
          return undefined;
        },
        dueIn: () => {
          const isBehind = line.list && this.#unplaced.first !== line;
          return isBehind ? NEVER_MS : this.#dueIn(key, weight);
        },
      };
      return attemptOrWait(request, options);
    } catch (error) {
      return refuse(error);
    }
  }

  /**
   * Tells when a key may pass again, for a `Retry-After` header. It makes no entry.
   *
   * @example Usage
   * ```ts
   * import { KeyedRateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new KeyedRateGate({ limit: 1, interval: 60_000 });
   * gate.tryPass("ada");
   * assertEquals(Math.round(gate.retryAfter("ada") / 60_000), 1);
   * ```
   *
   * @param key Whose limit it is.
   * @returns The milliseconds until one pass is free, or 0. Another call may get it first.
   */
  retryAfter(key: Key): number {
    if (this.remaining(key) > 0) return 0;
    const ahead = this.#lines.get(key)?.first?.operation as
      | PassRequest
      | undefined;
    return Math.max(1, this.#dueIn(key, ahead?.weight ?? 1));
  }

  /**
   * Tells how many passes a key could take now. It makes no entry.
   *
   * @example Usage
   * ```ts
   * import { KeyedRateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new KeyedRateGate({ limit: 5, interval: 60_000 });
   * gate.tryPass("ada");
   * assertEquals([gate.remaining("ada"), gate.remaining("bob")], [4, 5]);
   * ```
   *
   * @param key Whose limit it is.
   * @returns That number. It is 0 while calls for the key wait, and for a new key while
   * the gate is full.
   */
  remaining(key: Key): number {
    if (!this.#makeWay(key)) return 0;
    this.#logs.advance();
    const log = this.#logs.get(key);
    if (log) return this.limit - log.total;
    return this.#hasPlaceFor(undefined) ? this.limit : 0;
  }

  #weightOf(options: PassOptions | undefined): number {
    const weight = options?.weight;
    return weight === undefined
      ? 1
      : checkSize("pass", "weight", weight, this.limit);
  }

  /** Serves the calls that would be ahead. Returns whether none for this key is left. */
  #makeWay(key: Key): boolean {
    if (this.#waiting === 0) return true;
    this.#logs.advance();
    this.#placeKeys();
    return this.#lines.get(key)?.makeWay() ?? true;
  }

  #tryTake(key: Key, weight: number, line: KeyLine | undefined): boolean {
    const logs = this.#logs;
    logs.advance();
    const log = logs.get(key);
    const mayPass = log
      ? log.total + weight <= this.limit
      : this.#hasPlaceFor(line);
    if (!mayPass) return false;
    logs.add(key, log, weight);
    if (line?.list) this.#stopAwaitingPlace(line);
    return true;
  }

  #dueIn(key: Key, weight: number): number {
    const logs = this.#logs;
    logs.advance();
    const log = logs.get(key);
    if (!log) return logs.size < this.capacity ? 0 : logs.untilNextForgotten;
    const excess = log.total + weight - this.limit;
    return excess > 0 ? log.expiryOf(excess) - logs.time : 0;
  }

  #newLine(key: Key): KeyLine {
    return new KeyLine((line, change) => {
      this.#waiting += change;
      if (line.size > 0) {
        this.#lines.set(key, line);
        return;
      }
      // In workerd, a call that comes back after a silence may bring an older line.
      if (this.#lines.get(key) === line) this.#lines.delete(key);
      if (line.list) this.#stopAwaitingPlace(line);
    });
  }

  // Keys that wait for a place.

  #hasPlaceFor(line: KeyLine | undefined): boolean {
    const { first, size } = this.#unplaced;
    const ahead = first === line ? 0 : size;
    return this.#logs.size + ahead < this.capacity;
  }

  #awaitPlaceIfNeeded(key: Key, line: KeyLine): void {
    if (this.#logs.get(key)) return;
    if (line.list) this.#placeKeys();
    else this.#unplaced.push(line);
  }

  #stopAwaitingPlace(line: KeyLine): void {
    const wasFirst = this.#unplaced.first === line;
    this.#unplaced.remove(line);
    // Later, as this line is in the middle of a change.
    if (wasFirst) Promise.resolve().then(() => this.#unplaced.first?.serve());
  }

  /** A key whose calls wait for all its passes to expire keeps its place. */
  #onForgotten(key: Key): void {
    const line = this.#waiting > 0 ? this.#lines.get(key) : undefined;
    if (line && !line.list) this.#unplaced.unshift(line);
  }

  #placeKeys(): void {
    if (this.#isPlacing) return;
    this.#isPlacing = true;
    let served: KeyLine | undefined;
    while (this.#unplaced.first !== served && this.#logs.size < this.capacity) {
      served = this.#unplaced.first;
      served?.serve();
    }
    this.#isPlacing = false;
  }
}
