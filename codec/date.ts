import { wrongValue } from "./_format.ts";
import { type Field, LABEL } from "./typed/_field.ts";
import { Schema } from "./typed/_schema.ts";
import type { Codec } from "./types.ts";

/** Unlike `instanceof`, the method also knows dates from other realms. */
function timeOf(value: unknown): number {
  try {
    return Date.prototype.getTime.call(value);
  } catch {
    throw wrongValue("date", TypeError, LABEL, "a Date", value);
  }
}

const DATE_FIELD: Field = {
  headBytes: 8,
  write(out, at, value): number {
    out.view.setFloat64(at, timeOf(value), true);
    return at + 8;
  },
  read: (input) => new Date(input.view.getFloat64(input.skip(8), true)),
};

/**
 * A `Date`, valid or not.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.struct({ at: codecs.date });
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue({ at: new Date(5) });
 * assertEquals(queue.tryDequeue(), { at: new Date(5) });
 * ```
 */
export const date: Codec<Date> = /* @__PURE__ */ new Schema({
  name: "date",
  bytes: 8,
  parts: [],
  newField: () => DATE_FIELD,
});
