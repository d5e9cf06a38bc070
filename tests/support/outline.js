/**
 * All that can be observed of a value, as JSON data: also the order of keys,
 * holes, prototypes, `-0` and which objects are the same.
 */
export function outline(value, seen = new Map()) {
  if (typeof value !== "object" || value === null) {
    return `${typeof value} ${Object.is(value, -0) ? "-0" : value}`;
  }
  if (seen.has(value)) return `object ${seen.get(value)}`;
  seen.set(value, seen.size);
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  const head = [
    tag,
    Object.getPrototypeOf(value) === globalThis[tag].prototype,
  ];
  if (ArrayBuffer.isView(value)) {
    const { buffer, byteOffset, byteLength } = value;
    return [head, ...new Uint8Array(buffer, byteOffset, byteLength)];
  }
  const inner = {
    ArrayBuffer: () => [value.maxByteLength, ...new Uint8Array(value)],
    Map: () => [...value].flat(),
    Set: () => [...value],
    RegExp: () => [value.source, value.flags],
    Object: () => [],
    Array: () => [],
  }[tag]?.() ?? [value.valueOf()];
  const properties = Reflect.ownKeys(value).map((key) => {
    const { value: part, ...flags } = Object.getOwnPropertyDescriptor(
      value,
      key,
    );
    return [key, Object.values(flags).join(), outline(part, seen)];
  });
  return [head, inner.map((part) => outline(part, seen)), properties];
}
