import { checkInteger, MAX_ARRAY } from "../internal/_check.ts";
import type { Fillable } from "../internal/structures.ts";
import type { Coder } from "./_coder.ts";
import { MAX_TRIES, type Store } from "./_store.ts";

/**
 * Moves items into `target` one at a time, and returns how many. Where decoding
 * or `checkFit` can throw, an item is taken only after both have passed, so an
 * error never strands the items before it.
 */
export function takeEach<T>(
  coder: Coder<T>,
  store: Store,
  target: Fillable<T>,
  start: number,
  end: number,
  checkFit?: (value: unknown) => void,
): number {
  let at = start;
  // Rivals may take each item first while it is decoded. That ends a batch.
  let losses = 0;
  while (at < end && (at === start || losses < MAX_TRIES)) {
    const mustLookFirst = checkFit !== undefined ||
      (coder.format.isFallible && at > start);
    const raw = mustLookFirst ? store.peek() : store.poll();
    if (raw === undefined) break;
    if (!mustLookFirst) {
      target[at] = coder.decode(raw);
      at++;
      continue;
    }
    const ticket = store.ticket();
    let value: T | undefined;
    try {
      value = coder.decode(raw);
      checkFit?.(value);
    } catch (error) {
      if (at > start) break;
      // An item that does not fit stays. One that cannot be decoded must go.
      const isDecoded = value !== undefined;
      if (isDecoded || store.remove(ticket)) throw error;
      continue;
    }
    if (store.remove(ticket)) {
      target[at] = value;
      at++;
    } else losses++;
  }
  return at - start;
}

/** Takes the items that are there now, up to `max`. */
export function drain<T>(coder: Coder<T>, store: Store, max: number): T[] {
  checkInteger("drain", "max", max, 0, Infinity);
  const count = Math.min(max, store.size(), MAX_ARRAY);
  const items: T[] = [];
  if (count > 8 && coder.isPlain) {
    const block = coder.newScalars(count);
    const taken = store.pollMany(block, 0, count);
    for (let i = 0; i < taken; i++) items.push(block[i] as T);
  } else takeEach(coder, store, items, 0, count);
  return items;
}
