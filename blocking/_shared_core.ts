import { CACHE_LINE } from "../atomic/_memory.ts";
import { TickingSpacing } from "../atomic/_spacing.ts";
import type { EvictingRing } from "../limited/_evicting_ring.ts";
import type { Overflow } from "../store/_overflow.ts";
import { keep, type Raw } from "../store/_cells.ts";
import { Coder } from "../store/_coder.ts";
import { isLong, type Plan } from "../store/_plan.ts";
import { SharedQueue } from "../store/_shared_queue.ts";
import { type Eviction, REFUSED, type Store } from "../store/_store.ts";
import { Doorbell } from "../wait/_doorbell.ts";
import type { Attempt, Operation } from "../wait/_line.ts";
import { SharedLine } from "../wait/_shared_line.ts";
import { isThreadStopped } from "../wait/_stopped.ts";
import { BytePriority } from "./_byte_priority.ts";
import { CloseReason } from "../wait/_close_reason.ts";
import { Core } from "./_core.ts";

/** The inside of a `BlockingQueue`. It wakes those who wait in any thread. */
export class SharedCore<T> extends Core<T, SharedLine> {
  readonly items: SharedQueue<T>;
  readonly evicting: EvictingRing | undefined;
  readonly #plan: Plan<T>;
  readonly coder: Coder<T>;
  readonly store: Store;
  readonly doorbell: Doorbell;
  readonly #reason: CloseReason;
  readonly #priority: BytePriority | undefined;
  /** A spinning side follows its peer more closely than one that polls. */
  readonly #roomSpacing: TickingSpacing;
  readonly #readySpacing: TickingSpacing;

  /** `evicting` is given if `store` is its. */
  constructor(plan: Plan<T>, store: Store, evicting?: EvictingRing) {
    const words = plan.memory.lines(3);
    const doorbell = new Doorbell(plan.memory);
    const line = (at: number): SharedLine =>
      new SharedLine(words, at * CACHE_LINE, doorbell.events);
    // A queue becomes empty by a take, so `emptied` shares the word of `drained`.
    const [filled, drained, emptied, closed] = [1, 2, 2, 3].map(line);
    super(filled!, drained!, emptied!, closed!);
    this.doorbell = doorbell;
    this.#plan = plan;
    this.coder = new Coder(plan);
    this.store = store;
    this.items = new SharedQueue(plan, this.coder, store);
    this.evicting = evicting;
    const { capacity } = plan;
    this.#roomSpacing = new TickingSpacing(
      capacity,
      () => capacity - store.size(),
    );
    this.#readySpacing = new TickingSpacing(capacity, () => store.size());
    this.#reason = new CloseReason(plan.memory);
    if (plan.newChunks && !evicting) {
      this.#priority = new BytePriority(plan.memory, this);
    }
    plan.waiters = {
      makeWay: () => this.drained.makeWay(),
      mayTakeBytes: () => this.#priority?.isNext() !== false,
      onAdded: () => this.filled.events.notify(),
      onFreed: () => this.drained.events.notify(),
    };
  }

  get isClosed(): boolean {
    return this.store.isClosed();
  }

  override isReadable(): boolean {
    return !this.items.isEmpty && !isThreadStopped();
  }

  override isWritable(): boolean {
    return this.evicting !== undefined || !this.items.isFull;
  }

  override hasBytesFor(item: Raw): boolean {
    if (this.#priority === undefined || !isLong(this.#plan, item)) return true;
    const { chunks } = this.store as Overflow;
    return chunks.lacking(item[0]!) === 0 && this.#priority.isNext();
  }

  override mayFillUp(): boolean {
    // So that a rival who takes the items wakes the caller: see `afterTaking`.
    this.drained.events.announce();
    return !this.items.isFull && !this.#priority?.standing() &&
      !this.evicting?.isShortOfBytes();
  }

  pack(value: T): Raw {
    const item = this.coder.encode(value);
    // The caller serves those waiters first. A `select` among them may run callbacks
    // or decode an item, and so use the encoder's memory again.
    return this.drained.first ? keep(item) : item;
  }

  put(item: Raw, eviction: Eviction): boolean {
    this.#roomSpacing.tick();
    return this.putWithoutPause(item, eviction);
  }

  /** For a thread that has other work, which a pause to open a gap would hold up. */
  putWithoutPause(item: Raw, eviction: Eviction): boolean {
    const isAdded = eviction === "may evict" && this.evicting !== undefined
      ? this.evicting.force(item) !== REFUSED
      : this.store.offer(item);
    if (isAdded) this.filled.events.notify();
    return isAdded;
  }

  override keep(item: Raw, scratch?: Int32Array): Raw {
    if (typeof item !== "object") return item;
    const length = item[0]!;
    if (scratch === undefined || length > scratch.length) return keep(item);
    for (let i = 0; i < length; i++) scratch[i] = item[i]!;
    return scratch;
  }

  override packsLike(other: Core<unknown>): boolean {
    if (!(other instanceof SharedCore)) return false;
    const mine = this.#plan;
    const theirs = other.#plan;
    // Only the codecs that run the user's code can differ under one name.
    const isSameCodec = mine.format === theirs.format ||
      mine.format.name === theirs.format.name && !mine.format.isFallible;
    return isSameCodec && mine.maxBytes === theirs.maxBytes &&
      mine.spareBytes === theirs.spareBytes;
  }

  override offering<R>(item: Raw, attempt: Attempt<R>): Operation<R> {
    const put = super.offering(item, attempt);
    return this.#priority && isLong(this.#plan, item)
      ? this.#priority.during(put)
      : put;
  }

  take(): T | undefined {
    this.#readySpacing.tick();
    return this.takeWithoutPause();
  }

  takeWithoutPause(): T | undefined {
    if (isThreadStopped()) return undefined;
    const raw = this.store.poll();
    if (raw === undefined) return undefined;
    this.afterTaking();
    return this.coder.decode(raw);
  }

  afterTaking(): void {
    const hadSleepers = this.drained.events.notify();
    // One of them may be a batch that lingers, and must learn that its items are gone.
    if (hadSleepers) this.filled.events.notify();
  }

  recover(): void {
    this.store.recover();
    this.#priority?.clear();
    this.#wakeEveryone();
  }

  close(reason: unknown): void {
    this.#reason.propose(reason);
    this.store.close();
    this.#wakeEveryone();
  }

  reason(): unknown {
    return this.#reason.read();
  }

  #wakeEveryone(): void {
    this.filled.events.notifyAll();
    this.drained.events.notifyAll();
    this.closed.events.notifyAll();
    // A waker may have died between clearing a request to ring, and ringing.
    this.doorbell.events.notifyAll();
  }
}
