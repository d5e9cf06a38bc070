import type { Properties } from "../_blank.ts";
import { refusal, wrongValue } from "../_format.ts";
import { LABEL } from "./_field.ts";

/** More than this give records too many shapes for an engine to keep apart. */
const FEW_OPTIONALS = 5;

export interface Key {
  readonly key: string;
  readonly isOptional: boolean;
}

/** Checks that a record has no keys but these, as it would lose any other. */
export class RecordKeys {
  /** Whether it is fast to ask a record for each key, also for one that it lacks. */
  readonly hasFewShapes: boolean;
  readonly #members: readonly Key[];
  readonly #keys: readonly string[];
  readonly #indexes: Map<string, number>;
  readonly #areAllOptional: boolean;

  constructor(members: readonly Key[]) {
    const optionals = members.filter(({ isOptional }) => isOptional).length;
    this.hasFewShapes = optionals <= FEW_OPTIONALS;
    this.#members = members;
    this.#keys = members.map(({ key }) => key);
    this.#indexes = new Map(this.#keys.map((key, index) => [key, index]));
    this.#areAllOptional = optionals === members.length;
  }

  check(value: unknown): void {
    const record = this.#asRecord(value);
    const keys = this.#keys;
    let next = 0;
    for (const key in record) {
      next = 1 + (keys[next] === key ? next : this.#indexOf(key, next));
    }
  }

  /**
   * Checks a record, and gives its values in the order of the keys. Engines read a key
   * fastest as they list it, unless the code knows the record's shape.
   */
  valuesOf(value: unknown): unknown[] {
    const record = this.#asRecord(value);
    const keys = this.#keys;
    const values = new Array(keys.length);
    let next = 0;
    let count = 0;
    for (const key in record) {
      const index = keys[next] === key ? next : this.#indexOf(key, next);
      values[index] = record[key];
      next = index + 1;
      count++;
    }
    if (count < keys.length) this.#addUnlisted(record, values);
    return values;
  }

  #asRecord(value: unknown): Properties {
    // No missing field would give away a `Map`, say, whose content no key shows.
    const isRecord = this.#areAllOptional
      ? Object.prototype.toString.call(value) === "[object Object]"
      : typeof value === "object" && value !== null;
    if (isRecord) return value as Properties;
    throw wrongValue("struct", TypeError, LABEL, "an object", value);
  }

  /** `from` is where to look first: a few optional keys may be missing. */
  #indexOf(key: string, from: number): number {
    const keys = this.#keys;
    const end = Math.min(from + 4, keys.length);
    for (let i = from + 1; i < end; i++) if (keys[i] === key) return i;
    const index = this.#indexes.get(key);
    if (index !== undefined) return index;
    const fault = `has the unknown field ${JSON.stringify(key)}`;
    const message =
      `Cannot encode struct: ${LABEL} ${fault}, which would be lost`;
    throw refusal(TypeError, message);
  }

  /** Such as the getters of a class. */
  #addUnlisted(record: Properties, values: unknown[]): void {
    const isPlain = Object.getPrototypeOf(record) === Object.prototype;
    for (let i = 0; i < values.length; i++) {
      if (values[i] !== undefined) continue;
      const { key, isOptional } = this.#members[i]!;
      if (isPlain && isOptional && !this.hasFewShapes) continue;
      // Each object inherits a `constructor`, which is no field.
      const mustBeOwn = isPlain || key in Object.prototype;
      if (!mustBeOwn || Object.hasOwn(record, key)) values[i] = record[key];
    }
  }
}
