// Tells the kinds of objects apart by their prototypes, in a way that also
// holds for those of another realm.

import { show } from "../../internal/_check.ts";
import { orUndefined } from "../../internal/_or_undefined.ts";
import { ERROR_CLASSES } from "./_errors.ts";
import { Uncloneable } from "./_uncloneable.ts";

const OWN_KINDS = [
  "Object",
  "Array",
  "ArrayBuffer",
  "Date",
  "Map",
  "Set",
  "RegExp",
  "Number",
  "String",
  "Boolean",
  "BigInt",
];

const kinds = /* @__PURE__ */ new WeakMap<object, string>();
/** The prototypes whose empty objects are known to hide nothing of a runtime. */
const ordinary = /* @__PURE__ */ new WeakSet<object>();

/**
 * The name of the built-in or platform class that objects with this prototype
 * belong to: "Object" for those of ordinary classes.
 */
export function kindOf(prototype: object | null): string {
  if (prototype === null) return "Object";
  let kind = kinds.get(prototype);
  if (kind === undefined) {
    const own = builtInName(prototype);
    const inherited = kindOf(Object.getPrototypeOf(prototype));
    // An error of a class that cannot be rebuilt goes as its parent.
    const goesAsParent = own === undefined ||
      ERROR_CLASSES.includes(inherited) && !ERROR_CLASSES.includes(own);
    kind = goesAsParent ? inherited : own;
    kinds.set(prototype, kind);
  }
  return kind;
}

function cloneOf(object: object): object | undefined {
  return orUndefined(() => structuredClone(object));
}

/** By the length of its chain of prototypes, which holds in any realm. */
function isPlain(clone: object | undefined): boolean {
  if (clone === undefined) return false;
  return Object.getPrototypeOf(Object.getPrototypeOf(clone)) === null;
}

/** Whether a kind is one of the runtime's, which the codec has no format for. */
export function isPlatformKind(kind: string): boolean {
  return !OWN_KINDS.includes(kind) && !ERROR_CLASSES.includes(kind);
}

/** A copy of a runtime's own object, if `structuredClone` copies it as what it is. */
export function platformCopyOf(object: object): object | undefined {
  const clone = cloneOf(object);
  return isPlain(clone) ? undefined : clone;
}

/** The properties of a runtime's own object, if those are all that it has. */
export function plainCopyOf(object: object, kind: string): object {
  const clone = cloneOf(object);
  if (isPlain(clone) && Object.keys(clone!).length > 0) return clone!;
  throw new Uncloneable(`an instance of ${kind}`);
}

/**
 * An object with no properties may keep its state out of reach. A runtime's own
 * has a tag, or is one that `structuredClone` treats in its own way.
 */
export function checkEmpty(object: object): void {
  const tag: unknown = Reflect.get(object, Symbol.toStringTag);
  if (typeof tag === "string") throw new Uncloneable(`an instance of ${tag}`);
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Object.prototype || prototype === null) return;
  if (ordinary.has(prototype) || typeof structuredClone === "undefined") return;
  // A proxy cannot be cloned, so then its class decides.
  const clone = cloneOf(object) ?? cloneOf(Object.create(prototype));
  if (!isPlain(clone)) throw new Uncloneable(show(object));
  ordinary.add(prototype);
}

/**
 * No one sign holds everywhere: Deno and Node write much of their platform in
 * JavaScript, not all of it has a tag, and not all of it is global.
 */
function builtInName(prototype: object): string | undefined {
  const describe = Object.getOwnPropertyDescriptor;
  const Class: unknown = describe(prototype, "constructor")?.value;
  const isOwn = typeof Class === "function" && Class.prototype === prototype;
  const name: unknown = isOwn && describe(Class, "name")?.value;
  if (typeof name === "string" && (isNative(Class) || isGlobal(Class, name))) {
    return name;
  }
  // A tag as the standards define it, and as class syntax cannot.
  const tag = describe(prototype, Symbol.toStringTag);
  const isStandard = tag?.writable === false && tag.configurable;
  return isStandard && typeof tag.value === "string" ? tag.value : undefined;
}

function isNative(Class: unknown): boolean {
  const source = Function.prototype.toString.call(Class);
  return /^function [^(]*\(\) \{\s*\[native code\]\s*\}$/.test(source.trim());
}

/** The globals that a program declares or assigns are enumerable. */
function isGlobal(Class: unknown, name: string): boolean {
  const global = Object.getOwnPropertyDescriptor(globalThis, name);
  return global?.enumerable === false &&
    Reflect.get(globalThis, name) === Class;
}
