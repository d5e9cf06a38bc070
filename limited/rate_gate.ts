import { sleep } from "../atomic/_backoff.ts";
import { Memory, reopen } from "../atomic/_memory.ts";
import { showInConsole } from "../internal/_inspect.ts";
import type { SharedStructure } from "../internal/structures.ts";
import type {
  Handle,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
import { attemptOrWait } from "../wait/_call.ts";
import { type Operation, VOID } from "../wait/_line.ts";
import { sleepOnce } from "../wait/_sleep.ts";
import { checkSyncWait, Deadline } from "../wait/_sync.ts";
import { TimedLine } from "../wait/_timed_line.ts";
import { timeoutError } from "../wait/_timer.ts";
import { PassLog } from "./_pass_log.ts";
import { type RateGateOptions, rateOf } from "./_rate_options.ts";

/**
 * Keeps any number of threads to one rate limit.
 *
 * - At most `limit` passes fall in any `interval`, by the wall clock.
 * - Lock-free. A thread that dies costs at most the pass that it was making.
 * - The calls on one object are served in order.
 * - A pass counts from when it is granted, not from when its caller resumes.
 *
 * @example Usage
 * ```ts
 * import { RateGate } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const gate = new RateGate({ limit: 2, interval: 60_000 });
 * await gate.pass();
 * assertEquals([gate.tryPass(), gate.tryPass()], [true, false]);
 * ```
 */
export class RateGate implements SharedStructure {
  /** The most passes in one interval. */
  readonly limit: number;
  /** The length of the sliding window, in milliseconds. */
  readonly interval: number;
  readonly #memory: Memory;
  readonly #log: PassLog;
  readonly #dueIn = (): number => this.#log.dueIn();
  readonly #line = new TimedLine(this.#dueIn);
  readonly #pass: Operation<typeof VOID> = {
    line: this.#line,
    role: "takes",
    attempt: () => this.#log.tryPass() ? VOID : undefined,
    dueIn: this.#dueIn,
  };

  /**
   * Creates a gate that nobody has passed.
   *
   * @param options The limit and its interval.
   */
  constructor(options: RateGateOptions) {
    const { limit, interval } = rateOf("RateGate", options);
    this.limit = limit;
    this.interval = interval;
    this.#memory = new Memory(options, {
      structure: "RateGate",
      instead: "KeyedRateGate",
      settings: { limit, interval },
    });
    this.#log = new PassLog(this.#memory, limit, interval);
    showInConsole<RateGate>(this, "limit", "interval", "isLimited");
  }

  /**
   * Opens a gate that another thread created.
   *
   * @example Usage
   * ```ts
   * import { RateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new RateGate({ limit: 1, interval: 60_000 });
   * gate.tryPass();
   * assertEquals(RateGate.attach(gate.handle).isLimited, true);
   * ```
   *
   * @param handle The gate's `handle`.
   * @returns Another object for the same gate.
   */
  static attach(handle: Handle): RateGate {
    return new RateGate(reopen("RateGate", handle));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "RateGate";
  }

  get handle(): Handle {
    return this.#memory.handle;
  }

  /** The number of calls on this object that wait for a pass. */
  get waiting(): number {
    return this.#line.size;
  }

  /** Whether `tryPass` would fail now. Looking uses up no pass. */
  get isLimited(): boolean {
    return this.retryAfter > 0;
  }

  /**
   * The milliseconds until a pass is free, or 0. Looking uses up no pass, and
   * another caller may get that one first.
   *
   * @example Usage
   * ```ts
   * import { RateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new RateGate({ limit: 1, interval: 60_000 });
   * assertEquals(gate.retryAfter, 0);
   * gate.tryPass();
   * assertEquals(Math.round(gate.retryAfter / 60_000), 1);
   * ```
   */
  get retryAfter(): number {
    const isNext = this.#line.makeWay();
    return Math.max(this.#dueIn(), isNext ? 0 : 1);
  }

  /**
   * Passes if the limit allows it now, after this object's waiting calls.
   *
   * @example Usage
   * ```ts
   * import { RateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new RateGate({ limit: 1, interval: 60_000 });
   * assertEquals([gate.tryPass(), gate.tryPass()], [true, false]);
   * ```
   *
   * @returns Whether it passed.
   */
  tryPass(): boolean {
    return this.#line.makeWay() && this.#log.tryPass();
  }

  /**
   * Waits until the limit allows a pass, and passes.
   *
   * @example Usage
   * ```ts
   * import { RateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new RateGate({ limit: 1, interval: 60_000 });
   * await gate.pass({ timeout: 1000 });
   * assertEquals(gate.isLimited, true);
   * ```
   *
   * @param options A signal and a timeout. A wait that fails uses no pass.
   * @returns A promise that resolves when it has passed.
   */
  pass(options?: WaitOptions): Promise<void> {
    return attemptOrWait(this.#pass, options);
  }

  /**
   * Blocks the thread until the limit allows a pass, and passes.
   *
   * @example Usage
   * ```ts
   * import { RateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new RateGate({ limit: 1, interval: 60_000 });
   * gate.passSync();
   * assertEquals(gate.isLimited, true);
   * ```
   *
   * @param options A timeout.
   */
  passSync(options?: SyncWaitOptions): void {
    const timeout = checkSyncWait("passSync", "pass", options);
    const deadline = new Deadline(timeout);
    while (!this.tryPass()) {
      const left = deadline.left();
      if (left <= 0) throw timeoutError(timeout);
      sleepOnce(sleep, Math.min(this.#dueIn(), left), deadline);
    }
  }

  /**
   * Does nothing: a thread that dies cannot leave a gate in need of repair.
   *
   * @example Usage
   * ```ts
   * import { RateGate } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const gate = new RateGate({ limit: 1, interval: 60_000 });
   * gate.recover();
   * assertEquals(gate.tryPass(), true);
   * ```
   */
  recover(): void {}
}
