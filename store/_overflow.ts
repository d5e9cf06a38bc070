// A store for packets of any length, over one that sees only cells.
//
//   in:   take a chain ─▶ fill it ─▶ offer its cell ─▶ if refused, free it
//   out:  remove the cell ─▶ copy the chain ─▶ free it
//
// An operation takes effect when the inner store's does, and the chain changes
// hands at that step. So long copies hold nobody up, and a thread that dies
// loses only the chain in its hand.

import { type Chunks, POINTER_WORDS, wordsAt } from "../atomic/_chunks.ts";
import { MAX_IDLE_BYTES, Packet } from "../codec/_packet.ts";
import { isPointer, keep, type Raw } from "./_cells.ts";
import { isLong, type Plan } from "./_plan.ts";
import { Store } from "./_store.ts";

export class Overflow extends Store {
  readonly #plan: Plan;
  readonly chunks: Chunks;
  readonly #inner: Store;
  /** A pointer, while its packet overwrites the inbox. */
  readonly #inHand = new Int32Array(POINTER_WORDS);

  constructor(plan: Plan, inner: Store) {
    super();
    this.#plan = plan;
    this.chunks = plan.newChunks!();
    plan.maxBytes = this.chunks.capacity;
    const hasLimit = plan.format.isBounded || plan.memory.settings.byteCapacity;
    if (!hasLimit) plan.spareBytes = this.chunks.share;
    this.#inner = inner;
  }

  offer(raw: Raw): boolean {
    if (!isLong(this.#plan, raw)) return this.#inner.offer(raw);
    // Saves the copy, and keeps a waiting producer from waking itself.
    if (this.isFull() || this.isClosed()) return false;
    if (this.#plan.waiters?.mayTakeBytes() === false) return false;
    return this.admit(raw, this.#add) as boolean;
  }

  poll(): Raw | undefined {
    return this.#consume(this.#inner.poll());
  }

  override pollLatest(): Raw | undefined {
    return this.#consume(this.#inner.pollLatest(this.#discard));
  }

  peek(): Raw | undefined {
    const inner = this.#inner;
    for (;;) {
      const raw = inner.peek();
      if (!isPointer(raw)) return raw;
      const ticket = inner.ticket();
      // The second look uses the inbox too.
      const copy = keep(this.follow(raw));
      if (inner.peek() !== undefined && inner.ticket() === ticket) return copy;
    }
  }

  ticket(): number {
    return this.#inner.ticket();
  }

  remove(ticket: number): boolean {
    const raw = this.#inner.peek();
    if (raw === undefined || this.ticket() !== ticket) return false;
    if (!this.#inner.remove(ticket)) return false;
    this.#discard(raw);
    return true;
  }

  snapshot(): Raw[] {
    return this.#inner.snapshot((raw) => keep(this.follow(raw)));
  }

  size(): number {
    return this.#inner.size();
  }

  isFull(): boolean {
    return this.#inner.isFull();
  }

  close(): void {
    this.#inner.close();
  }

  isClosed(): boolean {
    return this.#inner.isClosed();
  }

  override recover(): void {
    this.#inner.recover();
  }

  /**
   * Gives `add` the item's cell. That answers with whether it took it, or with
   * the cell that it evicted, which comes back as its packet.
   */
  admit(raw: Raw, add: (cell: Raw) => Raw | boolean): Raw | boolean {
    const cell = isLong(this.#plan, raw) ? this.chunks.store(raw) : raw;
    if (cell === undefined) return false;
    let result: Raw | boolean = false;
    try {
      result = add(cell);
    } finally {
      if (result === false) this.#discard(cell);
    }
    if (typeof result !== "boolean") result = this.#consume(result);
    // A producer may be waiting because this chain was in hand.
    if (isPointer(cell)) this.#plan.waiters?.onFreed();
    return result;
  }

  readonly #add = (cell: Raw): boolean => this.#inner.offer(cell);

  readonly #discard = (raw: Raw): void => {
    if (isPointer(raw)) this.chunks.free(raw);
  };

  /** The packet of a cell that this thread has removed. */
  #consume<R extends Raw | undefined>(raw: R): R | Raw {
    if (!isPointer(raw)) return raw;
    try {
      return this.follow(raw);
    } finally {
      this.chunks.free(this.#inHand);
    }
  }

  /** A cell's packet, copied from its chain if it has one. */
  follow(raw: Raw): Raw {
    if (!isPointer(raw)) return raw;
    const cell = this.#inHand;
    for (let i = 0; i < POINTER_WORDS; i++) cell[i] = raw[i]!;
    // In a race the length may be junk, of which nothing comes but a copy.
    const bytes = Math.min(4 * wordsAt(cell), this.chunks.capacity);
    const into = bytes > MAX_IDLE_BYTES ? new Packet() : this.#plan.inbox;
    into.reserve(bytes);
    this.chunks.load(cell, into.words);
    return into.words;
  }
}

/** `store`, made to hold long packets too, if its codec has any. */
export function withOverflow(plan: Plan, store: Store): Store {
  return plan.newChunks ? new Overflow(plan, store) : store;
}
