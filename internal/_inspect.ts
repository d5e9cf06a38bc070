const INSPECT = /* @__PURE__ */ Symbol.for("nodejs.util.inspect.custom");

/** Makes `console.log` show these properties, in Deno, Bun and Node. */
export function showInConsole<T extends object>(
  instance: T,
  ...keys: (keyof T & string)[]
): void {
  const prototype: object = Object.getPrototypeOf(instance);
  if (INSPECT in prototype) return;
  Object.defineProperty(prototype, INSPECT, {
    value(this: T & { [Symbol.toStringTag]: string }): string {
      const fields = keys.map((key) => `${key}: ${this[key]}`).join(", ");
      // A minifier renames the class, but not its tag.
      return `${this[Symbol.toStringTag]} { ${fields} }`;
    },
  });
}
