// The cases of one `select` or `selectSync`, checked and in the order of preference.
//
// Invariant: an attempt does all of one case or nothing, and the call ends with the
// first that succeeds. No case is ever begun and taken back, so whatever other threads
// do, exactly one takes effect. All items are encoded before the first attempt.

import { atPlace } from "../codec/_format.ts";
import { checkFlag, mustBe, OF_THIS_COPY } from "../internal/_check.ts";
import { closedError } from "../wait/_closed.ts";
import type { Line } from "../wait/_line.ts";
import { CORES } from "./_channel.ts";
import type { Core, Side, Turns } from "./_core.ts";

export interface Selected {
  index: number;
  value: unknown;
}

export interface Choice {
  /** Its place among the caller's cases. */
  readonly index: number;
  readonly core: Core<unknown>;
  readonly side: Side;
  /** Where it waits. */
  readonly line: Line;
  /** For an enqueue: the item, as `core.put` takes it. */
  readonly item: unknown;
  /** In a fair select: how many earlier cases are on the same side of the same queue. */
  repeat: number;
}

export interface SelectionOptions {
  readonly fair?: boolean | undefined;
  readonly includeCompleted?: boolean | undefined;
}

/** How a call names itself, and which queues it takes. */
export interface Caller {
  readonly action: string;
  readonly queues: string;
  readonly accepts: (core: Core<unknown>) => boolean;
}

const SCRATCH_WORDS = 64;

/**
 * Where a short item lies while its call is under way. A new array for each would cost
 * more than the encoding. It is taken while in use, and given back by a call that succeeds.
 */
let idleScratch: Int32Array | undefined;

function wrongQueue(
  name: string,
  queue: unknown,
  expected: string,
  caller: Caller,
): Error {
  const tag: unknown = Object(queue)[Symbol.toStringTag];
  const isQueue = tag === "AsyncQueue" || tag === "BlockingQueue";
  const isCopy = isQueue && !CORES.has(queue as object);
  return mustBe(caller.action, name, isCopy ? OF_THIS_COPY : expected, queue);
}

/** The queue of a case that is no queue itself. */
function targetOf(it: unknown, index: number, caller: Caller): Core<unknown> {
  if (typeof it !== "object" || it === null || !("to" in it)) {
    const expected = `${caller.queues}, or { enqueue, to }`;
    throw wrongQueue(`queues[${index}]`, it, expected, caller);
  }
  const { to } = it;
  const core = CORES.get(to as object);
  if (core && caller.accepts(core)) return core;
  throw wrongQueue(`queues[${index}].to`, to, caller.queues, caller);
}

function pack(
  core: Core<unknown>,
  value: unknown,
  index: number,
  caller: Caller,
): unknown {
  if (value === undefined) {
    const name = `queues[${index}].enqueue`;
    throw mustBe(caller.action, name, "an item, or null", value);
  }
  try {
    return core.pack(value);
  } catch (error) {
    throw atPlace(error, `queues[${index}]`);
  }
}

/** The first item is kept in `scratch`, if it fits. */
function choicesOf(
  cases: unknown,
  caller: Caller,
  scratch: Int32Array,
): Choice[] {
  if (!Array.isArray(cases)) {
    throw mustBe(caller.action, "queues", "an array", cases);
  }
  const choices = new Array<Choice>(cases.length);
  let lastPut: Choice | undefined;
  let lastValue: unknown;
  for (let index = 0; index < choices.length; index++) {
    const it = cases[index];
    const source = CORES.get(it);
    if (source && caller.accepts(source)) {
      const line = source.filled;
      choices[index] = {
        index,
        core: source,
        side: "take",
        line,
        item: undefined,
        repeat: 0,
      };
      continue;
    }
    const core = targetOf(it, index, caller);
    const value: unknown = it.enqueue;
    // A job that is offered to several workers is encoded only once.
    const isSame = Object.is(value, lastValue) && lastPut?.core.packsLike(core);
    const item = isSame ? lastPut!.item : core.keep(
      pack(core, value, index, caller),
      lastPut ? undefined : scratch,
    );
    lastPut = { index, core, side: "put", line: core.drained, item, repeat: 0 };
    lastValue = value;
    choices[index] = lastPut;
  }
  return choices;
}

function turnsOf({ core, side }: Choice): Turns {
  core.turns[side] ??= { passedOver: [], listed: 0 };
  return core.turns[side];
}

function passedOver(choice: Choice): number {
  return turnsOf(choice).passedOver[choice.repeat]!;
}

/** Puts first the cases that were passed over most often. */
function rankFairly(choices: Choice[]): void {
  for (const choice of choices) turnsOf(choice).listed = 0;
  for (const choice of choices) {
    const turns = turnsOf(choice);
    choice.repeat = turns.listed;
    turns.listed++;
    // One that has waited for all the others counts `length - 1`. A new one is just behind.
    turns.passedOver[choice.repeat] ??= choices.length - 1.5;
  }
  choices.sort((a, b) => passedOver(b) - passedOver(a));
}

export class Selection {
  /** The most preferred first. */
  readonly choices: readonly Choice[];
  readonly includesCompleted: boolean;
  readonly #isFair: boolean;
  readonly #scratch: Int32Array;

  /** Throws for a case or an item that is not valid, and has then had no effect. */
  constructor(
    cases: unknown,
    options: SelectionOptions | undefined,
    caller: Caller,
  ) {
    const { fair, includeCompleted } = options ?? {};
    checkFlag(caller.action, "fair", fair);
    checkFlag(caller.action, "includeCompleted", includeCompleted);
    this.#scratch = idleScratch ?? new Int32Array(SCRATCH_WORDS);
    idleScratch = undefined;
    const choices = choicesOf(cases, caller, this.#scratch);
    this.choices = choices;
    this.includesCompleted = includeCompleted === true;
    this.#isFair = fair === true;
    if (this.#isFair) rankFairly(choices);
  }

  /** Whether a case can never take effect. That never turns false again. */
  static isOver({ core, side }: Choice): boolean {
    return side === "take" ? core.isCompleted : core.isClosed;
  }

  /** Does a case, if it is ready. The caller has seen that it is the case's turn. */
  attempt(choice: Choice): Selected | undefined {
    const { core, side, item } = choice;
    const value = side === "take"
      ? core.take()
      : core.put(item, "may evict") || undefined;
    if (value !== undefined) return this.choose(choice, value);
    if (!this.includesCompleted || !Selection.isOver(choice)) return undefined;
    const reason = core.reason();
    if (reason === undefined) return this.choose(choice, undefined);
    const what = side === "take"
      ? "dequeue: the queue is closed and empty"
      : "enqueue: the queue is closed";
    throw closedError(what, reason);
  }

  /** The result for a case that has taken effect. */
  choose(chosen: Choice, value: unknown): Selected {
    if (this.#isFair) {
      for (const each of this.choices) turnsOf(each).passedOver[each.repeat]!++;
      turnsOf(chosen).passedOver[chosen.repeat] = 0;
    }
    idleScratch = this.#scratch;
    return { index: chosen.index, value };
  }

  /** The error for when every case is over. */
  allOverError(): Error {
    const reasons = this.choices.map(({ core }) => core.reason());
    const cause = reasons.find((reason) => reason !== undefined);
    const hasPuts = this.choices.some(({ side }) => side === "put");
    const state = hasPuts
      ? "closed, and have nothing to take"
      : "closed and empty";
    return closedError(`select: all queues are ${state}`, cause);
  }
}
