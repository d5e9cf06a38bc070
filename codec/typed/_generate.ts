// The one place where the library makes code. An engine optimizes each call site for the
// kinds of field that it has seen there, so a loop that all schemas share is slow.

import { orUndefined } from "../../internal/_or_undefined.ts";

let isRefused = false;

/**
 * Evaluates `expression`, in which the keys of `values` are constants. Gives `undefined`
 * where the host refuses that. It is not tried again, as a page reports each attempt.
 */
export function generate<R>(
  schemaName: string,
  values: Record<string, unknown>,
  expression: string,
): R | undefined {
  if (isRefused) return undefined;
  // Engines share what they learn among equal sources, so the name sets schemas apart.
  const source = `"use strict";
    const schema = ${JSON.stringify(schemaName)};
    const { ${Object.keys(values)} } = values;
    return ${expression};`;
  // Not spelled as `new`, which some bundlers for edge hosts refuse to build.
  const evaluate = orUndefined(() =>
    Reflect.construct(Function, ["values", source])
  );
  isRefused = evaluate === undefined;
  return evaluate?.(values);
}
