import { refusal, SizedFormat } from "./_format.ts";
import type { Packet } from "./_packet.ts";
import { string } from "./string.ts";
import type { Codec } from "./types.ts";

type Node = [tag: string, ...parts: unknown[]];

function flatten(value: unknown, seen: Map<unknown, number>): unknown {
  const type = typeof value;
  if (value === null || type === "string" || type === "boolean") return value;
  if (type === "number") {
    if (Object.is(value, -0)) return ["number", "-0"];
    return Number.isFinite(value) ? value : [type, `${value}`];
  }
  if (type === "bigint" || type === "undefined") return [type, `${value}`];
  if (seen.has(value)) return ["seen", seen.get(value)];
  seen.set(value, seen.size);
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  const node = (parts: unknown[]) => [
    tag,
    ...parts.map((part) => flatten(part, seen)),
  ];
  if (value instanceof Uint8Array) return [tag, [...value]];
  if (value instanceof Date) return node([value.getTime()]);
  if (value instanceof Set || Array.isArray(value)) return node([...value]);
  if (value instanceof Map) return node([...value].flat());
  if (tag === "Object") return node(Object.entries(value as object).flat());
  if (value instanceof Error) {
    const { name, message, stack } = value;
    return node(Object.entries({ ...value, name, message, stack }).flat());
  }
  throw refusal(TypeError, `Cannot encode structured: it cannot carry ${tag}`);
}

function rebuild(node: unknown, seen: unknown[]): unknown {
  if (!Array.isArray(node)) return node;
  const [tag, ...parts] = node as Node;
  if (tag === "undefined") return undefined;
  if (tag === "number") return Number(parts[0]);
  if (tag === "bigint") return BigInt(parts[0] as string);
  if (tag === "seen") return seen[parts[0] as number];
  const value: object = tag === "Uint8Array"
    ? new Uint8Array(parts.pop() as number[])
    : tag === "Date"
    ? new Date(rebuild(parts.pop(), seen) as number)
    : Reflect.construct(Reflect.get(globalThis, tag), []);
  seen.push(value);
  for (let i = 0; i < parts.length; i++) {
    const part = rebuild(parts[i], seen);
    if (Array.isArray(value)) value.push(part);
    else if (value instanceof Set) value.add(part);
    else if (value instanceof Map) value.set(part, rebuild(parts[++i], seen));
    else Reflect.set(value, part as string, rebuild(parts[++i], seen));
  }
  return value;
}

class Structured<T> extends SizedFormat<T> {
  readonly #text = string(this.limit) as SizedFormat<string>;

  write(packet: Packet, value: unknown, label: string): void {
    if (value === undefined) {
      throw this.wrong(TypeError, label, "defined", value);
    }
    this.#text.write(packet, JSON.stringify(flatten(value, new Map())), label);
  }

  read(packet: Packet): T {
    return rebuild(JSON.parse(this.#text.read(packet)), []) as T;
  }
}

/**
 * Primitives, objects, arrays, dates, maps, sets, bytes and errors.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = new MpmcQueue({ capacity: 8, codec: codecs.structured(256) });
 * queue.tryEnqueue({ at: new Date(0) });
 * assertEquals(queue.tryDequeue(), { at: new Date(0) });
 * ```
 *
 * @typeParam T The type of the values. It is not checked at run time.
 * @param maxBytes The greatest encoded size: 256 MiB by default, and at most.
 * @returns The codec.
 */
export function structured<T = unknown>(maxBytes?: number): Codec<T> {
  return new Structured<T>("structured", maxBytes);
}
