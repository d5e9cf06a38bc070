// The calls that wait for a `ResourcePool`, and the steps that are under way for each.
//
// Invariant: a call in the line is in `#withoutStep` if it has no step, in
// `#onlyCreating` if it has just a creation, and in neither if it has a validation. So
// the call that needs the next step is found without walking the line.

import { type Linked, List } from "../internal/_list.ts";
import {
  Line,
  type Operation,
  type Place,
  type Waiter,
} from "../wait/_line.ts";
import { type CallContext, captureCallContext } from "./_call_context.ts";

type Step = "create" | "validate";

/** One call's need of a resource. Only this file writes its fields. */
export interface Demand extends Linked<Demand> {
  /** Counts the pool's calls, from 1. */
  readonly serial: number;
  /** These two are set once the call has to wait. */
  waiter: Waiter | undefined;
  context: CallContext | undefined;
  isInLine: boolean;
  isCreating: boolean;
  isValidating: boolean;
}

/** @typeParam R What a call gets. */
export class DemandLine<R> extends Line {
  readonly #attempt: (demand: Demand) => R | undefined;
  readonly #onWaitEnded: () => void;
  readonly #withoutStep = new List<Demand>();
  readonly #onlyCreating = new List<Demand>();
  #latestSerial = 0;

  constructor(
    attempt: (demand: Demand) => R | undefined,
    onWaitEnded: () => void,
  ) {
    super();
    this.#attempt = attempt;
    this.#onWaitEnded = onWaitEnded;
  }

  get latestSerial(): number {
    return this.#latestSerial;
  }

  get firstDemand(): Demand | undefined {
    return this.first?.operation as (Demand & Operation) | undefined;
  }

  newDemand(): Demand & Operation<R> {
    this.#latestSerial++;
    const demand: Demand & Operation<R> = {
      line: this,
      role: "takes",
      attempt: () => this.#attempt(demand),
      onEnd: this.#onWaitEnded,
      serial: this.#latestSerial,
      waiter: undefined,
      context: undefined,
      isInLine: false,
      isCreating: false,
      isValidating: false,
      list: undefined,
      previous: undefined,
      next: undefined,
    };
    return demand;
  }

  override add(place: Place): void {
    super.add(place);
    const demand = place.operation as Demand & Operation;
    demand.waiter = place.waiter;
    // A call first joins the line before it returns, and so in its caller's context.
    demand.context ??= captureCallContext();
    demand.isInLine = true;
    this.#listFor(demand)?.push(demand);
  }

  override remove(place: Place): void {
    super.remove(place);
    const demand = place.operation as Demand & Operation;
    demand.isInLine = false;
    demand.list?.remove(demand);
  }

  earliestWithoutStep(first: Demand): Demand | undefined {
    const hasStep = first.isCreating || first.isValidating;
    return hasStep ? this.#withoutStep.first : first;
  }

  earliestWithoutValidation(first: Demand): Demand | undefined {
    if (!first.isValidating) return first;
    const creating = this.#onlyCreating.first;
    const other = this.#withoutStep.first;
    if (creating === undefined || other === undefined) return creating ?? other;
    return creating.serial < other.serial ? creating : other;
  }

  noteStepBegun(demand: Demand, step: Step): void {
    demand.list?.remove(demand);
    if (step === "create") demand.isCreating = true;
    else demand.isValidating = true;
    this.#listFor(demand)?.push(demand);
  }

  /** The call goes to the front, as it came before those that have had no step. */
  noteStepEnded(demand: Demand, step: Step): void {
    demand.list?.remove(demand);
    if (step === "create") demand.isCreating = false;
    else demand.isValidating = false;
    this.#listFor(demand)?.unshift(demand);
  }

  #listFor(demand: Demand): List<Demand> | undefined {
    if (!demand.isInLine || demand.isValidating) return undefined;
    return demand.isCreating ? this.#onlyCreating : this.#withoutStep;
  }
}
