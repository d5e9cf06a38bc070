// Runs a generator task, and sends its items while the reader's credit lasts.

import { show } from "../../internal/_check.ts";
import { heldAnswer, isTurnDue } from "../../wait/_yield.ts";
import { type Claims, ITEM } from "../protocol/mod.ts";
import type { Context } from "./_context.ts";
import type { Link } from "./_link.ts";

type Source = Iterator<unknown> | AsyncIterator<unknown>;

export function isIterator(value: unknown): value is Source {
  const { next, [Symbol.iterator]: sync, [Symbol.asyncIterator]: async } =
    Object(value);
  return typeof next === "function" && (sync ?? async) !== undefined;
}

export async function sendItems(
  result: unknown,
  context: Context,
  claims: Claims,
  link: Link,
): Promise<void> {
  const source = await result;
  if (!isIterator(source)) {
    throw new TypeError(
      `Cannot stream: the task is no generator, and gave ${
        show(source)
      }; use run`,
    );
  }
  const isAsync = Symbol.asyncIterator in source;
  const { id } = context;
  let sent = 0;
  const mayGoOn = (): boolean =>
    claims.creditOf(id) !== sent || context.isCancelled;
  const advance = (): unknown => source.next();
  for (;; sent = sent + 1 | 0) {
    if (!mayGoOn()) await link.until(mayGoOn);
    else if (isTurnDue()) await heldAnswer(undefined);
    if (context.isCancelled) break;
    const step = link.asCurrent(id, advance);
    const { done, value } = (isAsync ? await step : step) as IteratorResult<
      unknown
    >;
    if (done) return;
    try {
      const words = link.encode(ITEM, id, undefined, value, "the task's item");
      const waiting = link.answers.send(words);
      if (waiting) await waiting;
    } catch (refusal) {
      await source.return?.();
      throw refusal;
    }
  }
  context.update();
  await source.return?.();
}
