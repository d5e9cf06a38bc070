// Runs a generator task, and sends its items while the reader's credit lasts.

import { show } from "../../internal/for_workers.ts";
import { heldAnswer, isTurnDue } from "../../wait/for_workers.ts";
import type { Claims, WorkerStatus } from "../protocol/mod.ts";
import type { Context } from "./_context.ts";
import type { Link } from "./_link.ts";

type Source = Iterator<unknown> | AsyncIterator<unknown>;
type Step = IteratorResult<unknown>;

/** What a generator needs of its worker. */
export interface GeneratorHost {
  readonly claims: Claims;
  readonly status: WorkerStatus;
  readonly link: Link;
}

export function isIterator(value: unknown): value is Source {
  const object = Object(value);
  const iterate = object[Symbol.iterator] ?? object[Symbol.asyncIterator];
  return typeof object.next === "function" && iterate !== undefined;
}

/** Takes a step, and meanwhile tells the owner whose code it is, in case it blocks. */
function advance(
  source: Source,
  id: number,
  status: WorkerStatus,
): Step | Promise<Step> {
  status.current = id;
  try {
    return source.next();
  } finally {
    status.current = 0;
  }
}

/** `result` is what the task's function returned. */
export async function sendItems(
  result: unknown,
  context: Context,
  { claims, status, link }: GeneratorHost,
): Promise<void> {
  const source = await result;
  if (!isIterator(source)) {
    const what = `the task is no generator, and gave ${show(source)}`;
    throw new TypeError(`Cannot stream: ${what}; use run`);
  }
  const isAsync = Symbol.asyncIterator in source;
  const { id } = context;
  /** It wraps, as the credit does. */
  let sent = 0;
  const mayGoOn = (): boolean =>
    claims.creditOf(id) !== sent || context.isCancelled;
  for (;;) {
    if (isTurnDue()) await heldAnswer(undefined);
    if (!mayGoOn() && !link.spinUntil(mayGoOn)) {
      while (!mayGoOn()) await link.pauseStream(id);
    }
    if (context.isCancelled) break;
    const step = advance(source, id, status);
    const { done, value } = isAsync ? await step : step as Step;
    if (done) return;
    try {
      const label = "the task's item";
      const room = link.send("item", id, { name: undefined, value, label });
      if (room) await room;
    } catch (refusal) {
      await source.return?.();
      throw refusal;
    }
    sent = sent + 1 | 0;
  }
  context.abortIfCancelled();
  await source.return?.();
}
