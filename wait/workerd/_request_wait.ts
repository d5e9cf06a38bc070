// A wait in workerd. What was handed to a request that has ended would be lost.
//
// Invariant: a call takes something only while its own request runs. If its turn comes in
// another request, it keeps its place, and its request is asked to serve the line. So the
// order is that of every other runtime, and a change wakes only the first waiter.

import type { List } from "../../internal/_list.ts";
import type { WaitOptions } from "../../internal/types.ts";
import type { Operation, Outcome, Place, Urgency } from "../_line.ts";
import type { Timeout } from "../_timer.ts";
import { Wait } from "../_wait.ts";
import { checkLoans } from "./_loans.ts";
import { currentRequest, type RequestScope } from "./_request.ts";
import { RequestTimers } from "./_request_timers.ts";
import {
  attend,
  type Attendee,
  expectAnswer,
  renewExpectations,
  stopAttending,
} from "./_roll_call.ts";

let latestSerial = 0;

/** What a request that waits does each second, as others that did so may have ended. */
function checkOtherRequests(): void {
  checkLoans();
  renewExpectations();
}

export class RequestWait<R> extends Wait<R> implements Attendee {
  list: List<Attendee> | undefined = undefined;
  previous: Attendee | undefined = undefined;
  next: Attendee | undefined = undefined;
  readonly request: RequestScope = currentRequest();
  readonly #timers = RequestTimers.of(this.request);
  readonly #serial: number;
  /** The places that it has left, while its request is silent. */
  #placesLeft: Place[] | undefined = undefined;
  /** For a call that waits for a time to come. */
  #dueTimer: Timeout | undefined = undefined;
  #onTick: (() => void) | undefined = undefined;

  constructor(options: WaitOptions | undefined) {
    super(options);
    latestSerial++;
    this.#serial = latestSerial;
  }

  override get isInItsRequest(): boolean {
    // The test is dear when it fails, and an answer that is due will come soon anyway.
    return this.request.askedAt === undefined && this.request.isCurrent;
  }

  override start(operations: Operation<R>[]): Promise<Outcome<R>> {
    // The item of a call that only puts goes in, also if its request has ended.
    const takes = operations.some(({ role }) => role === "takes");
    if (takes && !this.request.isModuleScope) attend(this);
    return super.start(operations);
  }

  override runInItsRequest(task: () => void): void {
    this.request.ask(task);
    expectAnswer(this.request);
  }

  override onTurn(place: Place, urgency: Urgency): void {
    if (place.operation.role !== "takes") return this.attempt(place, urgency);
    if (!this.isInItsRequest) {
      return this.runInItsRequest(() => this.#takeTurns());
    }
    this.attempt(place, urgency);
    this.#setDueTimer();
  }

  leaveLines(): void {
    this.#placesLeft = this.places.filter((place) => this.leave(place));
  }

  rejoinLines(): void {
    const places = this.#placesLeft!;
    this.#placesLeft = undefined;
    if (this.state === "over") return;
    const isLater = ({ waiter }: Place): boolean =>
      (waiter as RequestWait<unknown>).#serial > this.#serial;
    for (const place of places) place.operation.line.restore(place, isLater);
    attend(this);
  }

  serveLines(): void {
    for (const { operation } of this.places) {
      if (this.#placesLeft) operation.onEnd?.();
      operation.line.watch();
    }
  }

  protected override attempt(place: Place, urgency: Urgency): void {
    if (this.#placesLeft === undefined) super.attempt(place, urgency);
  }

  protected override timer(ms: number, callback: () => void): Timeout {
    const request = this.request.isModuleScope
      ? currentRequest()
      : this.request;
    return RequestTimers.of(request).set(ms, callback);
  }

  protected override keepAwake(): void {
    if (this.state === "over" || this.request.isModuleScope) return;
    const waitsForTime = this.places[0]!.operation.dueIn !== undefined;
    // A timer also keeps a Durable Object in memory.
    if (!this.isPersistent && !waitsForTime) return;
    const onTick = waitsForTime ? () => this.#serveIfDue() : checkOtherRequests;
    this.#timers.startTicks(onTick);
    this.#onTick = onTick;
    this.#setDueTimer();
  }

  protected override releaseLimits(): void {
    super.releaseLimits();
    this.#dueTimer?.clear();
    if (this.#onTick) this.#timers.stopTicks(this.#onTick);
    stopAttending(this);
  }

  /** The call whose timer was to serve the line may have ended. */
  #serveIfDue(): void {
    checkOtherRequests();
    const [place] = this.places;
    const { line, dueIn } = place!.operation;
    if (line.first === place || dueIn!() === 0) line.serve();
  }

  #takeTurns(): void {
    for (const place of this.places) {
      const { line } = place.operation;
      if (line.first === place) line.watch();
    }
  }

  #setDueTimer(): void {
    const { line, dueIn } = this.places[0]!.operation;
    if (dueIn === undefined || this.state === "over") return;
    if (this.request.isModuleScope) return;
    const earlier = this.#dueTimer;
    this.#dueTimer = this.timer(dueIn(), () => line.serve());
    earlier?.clear();
  }
}
