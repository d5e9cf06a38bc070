// A shared 32-bit value beside a count of its writes, which rules out ABA.
//
//   [ value : 32 | version : 32 ]
//
// A write takes effect at its one 64-bit compare-and-swap. On Bun, where
// 64-bit atomics allocate, reads use the 32-bit halves: the version first, so
// that a value which does not belong to it fails the next `write` or `missed`.

import { IS_BUN } from "../internal/_runtime.ts";
import { CACHE_LINE, type Memory } from "./_memory.ts";

const VALUE = CACHE_LINE;
const VERSION = CACHE_LINE + 1;

export class Register {
  readonly #words: Int32Array;
  readonly #pair: BigInt64Array;
  /** What the last `read` saw, and then what is to replace it. */
  readonly #mine = new Int32Array(4);
  readonly #myPairs = new BigInt64Array(this.#mine.buffer);

  constructor(memory: Memory) {
    this.#words = memory.lines(1);
    this.#pair = new BigInt64Array(this.#words.buffer, 4 * VALUE, 1);
  }

  /** The version that the last `read` saw. */
  get version(): number {
    return this.#mine[1]!;
  }

  read(): number {
    if (IS_BUN) {
      this.#mine[1] = Atomics.load(this.#words, VERSION);
      this.#mine[0] = Atomics.load(this.#words, VALUE);
    } else this.#myPairs[0] = Atomics.load(this.#pair, 0);
    return this.#mine[0]!;
  }

  /** Writes `value`, unless someone has written since the last `read`. */
  write(value: number): boolean {
    this.#mine[2] = value;
    this.#mine[3] = this.version + 1;
    const old = this.#myPairs[0]!;
    const found = Atomics.compareExchange(
      this.#pair,
      0,
      old,
      this.#myPairs[1]!,
    );
    return found === old;
  }

  /** The writes since the last `read`. Earlier plain reads stay before it. */
  missed(): number {
    if (IS_BUN) this.#mine[3] = Atomics.or(this.#words, VERSION, 0);
    else this.#myPairs[1] = Atomics.or(this.#pair, 0, 0n);
    return (this.#mine[3]! - this.version) >>> 0;
  }
}
