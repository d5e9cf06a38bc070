import { show } from "../../internal/_check.ts";
import { wrongValue } from "../_format.ts";
import { type Input, LABEL, type Output } from "./_field.ts";

export const CHOICE_BYTES = 2;
export const MAX_CHOICES = 65_536;
const MAX_SHOWN = 8;

/** A list of primitives, each of which is sent as its index. */
export class Choices {
  readonly #codec: string;
  readonly #values: readonly unknown[];
  readonly #indexes: Map<unknown, number>;

  constructor(codec: string, values: readonly unknown[]) {
    this.#codec = codec;
    this.#values = values;
    this.#indexes = new Map(values.map((value, index) => [value, index]));
  }

  /** Returns the index that it has written. */
  write(out: Output, at: number, value: unknown): number {
    const index = this.#indexes.get(value);
    // A `Map` takes −0 for 0.
    const isListed = index !== undefined &&
      (value !== 0 || Object.is(value, this.#values[index]));
    if (!isListed) throw this.#refusalOf(value);
    out.view.setUint16(at, index, true);
    return index;
  }

  readIndex(input: Input): number {
    return input.view.getUint16(input.skip(CHOICE_BYTES), true);
  }

  #refusalOf(value: unknown): Error {
    const shown = this.#values.slice(0, MAX_SHOWN).map(show).join(", ");
    const rest = this.#values.length > MAX_SHOWN ? ", …" : "";
    const expected = `one of ${shown}${rest}`;
    return wrongValue(this.#codec, TypeError, LABEL, expected, value);
  }
}
