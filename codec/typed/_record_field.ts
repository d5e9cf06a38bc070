//   [ field | field | … ], in the order of the schema

import { newBlankClass, type Properties } from "../_blank.ts";
import type { Field } from "./_field.ts";
import { generate } from "./_generate.ts";
import { type Key, RecordKeys } from "./_record_keys.ts";

export interface Member extends Key {
  readonly field: Field;
}

interface Layout {
  readonly members: readonly Member[];
  readonly keys: RecordKeys;
  readonly headBytes: number;
}

function isInherited({ key }: Member): boolean {
  return key in Object.prototype;
}

function plainField({ members, keys, headBytes }: Layout): Field {
  const needsDefining = members.some(isInherited);
  const isFixed = !members.some(({ isOptional }) => isOptional);
  const model = Object.fromEntries(members.map(({ key }) => [key, null]));
  const Blank = newBlankClass();
  return {
    headBytes,
    write(out, at, record): number {
      const values = keys.valuesOf(record);
      let i = 0;
      try {
        for (; i < members.length; i++) {
          at = members[i]!.field.write(out, at, values[i]);
        }
      } catch (error) {
        throw out.failedAt(members[i]!.key, error);
      }
      return at;
    },
    read(input): Properties {
      // A copy has its shape at once, which is faster than to add each key.
      let record: Properties = isFixed ? { ...model } : new Blank();
      for (let i = 0; i < members.length; i++) {
        const { key, field } = members[i]!;
        const value = field.read(input);
        if (value === undefined) continue;
        if (needsDefining && key in Object.prototype) {
          record = { ...record, [key]: value };
        } else record[key] = value;
      }
      return record;
    },
  };
}

function writeSource(members: readonly Member[]): string {
  const steps = members.map(({ key }, i) =>
    `i = ${i}; at = field${i}.write(out, at, record[${JSON.stringify(key)}]);`
  );
  return `write(out, at, record) {
    keys.check(record);
    let i = 0;
    try {
      ${steps.join("\n")}
    } catch (error) {
      throw out.failedAt(members[i].key, error);
    }
    return at;
  }`;
}

function readSource(members: readonly Member[]): string {
  const properties: string[] = [];
  const steps: string[] = [];
  for (const [i, { key, isOptional }] of members.entries()) {
    const name = JSON.stringify(key);
    const read = `field${i}.read(input)`;
    if (!isOptional && steps.length === 0) properties.push(`${name}: ${read}`);
    else {
      const assignment = `record[${name}] = value;`;
      steps.push(`value = ${read}; if (value !== undefined) ${assignment}`);
    }
  }
  return `read(input) {
    const record = { ${properties} };
    let value;
    ${steps.join("\n")}
    return record;
  }`;
}

function generatedField(name: string, layout: Layout): Field | undefined {
  const { members } = layout;
  // To read or assign `__proto__` and its like would reach the prototype.
  if (members.some(isInherited) || !layout.keys.hasFewShapes) return undefined;
  const fields = members.map(({ field }, i) => [`field${i}`, field]);
  const source = `{ headBytes, ${writeSource(members)}, ${
    readSource(members)
  } }`;
  return generate(name, { ...layout, ...Object.fromEntries(fields) }, source);
}

export function recordField(name: string, members: readonly Member[]): Field {
  const layout = {
    members,
    keys: new RecordKeys(members),
    headBytes: members.reduce((sum, { field }) => sum + field.headBytes, 0),
  };
  return generatedField(name, layout) ?? plainField(layout);
}
