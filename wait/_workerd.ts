// In workerd a wait belongs to a request, which may end at any time and take
// its timers and promise callbacks with it. Two things follow.
//
// The nudge: an item that was handed to a dead request would be lost. So a line
// makes no attempt for a call that takes. It drops the call's place and resolves
// a promise, whose callback runs only if the request lives. That callback makes
// the attempt, and rejoins the line at its end if it fails.
//
// The keep-alive: a request that has no timer or I/O pending counts as hung, and
// only the request that set a timer may clear it. So each wait has its own. A
// timer also keeps a Durable Object in memory, so a wait that is not persistent has none,
// unless time is what it waits for.

import { IS_WORKERD } from "../internal/_runtime.ts";
import type { WaitOptions } from "../internal/types.ts";
import type { Operation, Outcome, Place, Urgency } from "./_line.ts";
import type { Timer } from "./_timer.ts";
import { type Settle, Wait } from "./_wait.ts";
import { answer, refuse } from "./_yield.ts";

const KEEP_ALIVE_MS = 60_000;

class RequestWait<R> extends Wait<R> {
  /** The places that a line has dropped, and that are to be tried. */
  readonly #nudged = new Set<Place>();
  #nudge!: () => void;
  #keepAlive: Timer | undefined = undefined;

  override start(operations: Operation<R>[]): Promise<Outcome<R>> {
    this.#awaitNudge();
    // These callbacks run in the wait's own request, whoever ends the wait.
    return super.start(operations).then(
      (result) => {
        this.#release();
        return answer(result);
      },
      (error) => {
        this.#release();
        return refuse(error);
      },
    );
  }

  override onTurn(place: Place, urgency: Urgency): void {
    const { operation } = place;
    if (operation.role !== "takes") return this.attempt(place, urgency);
    operation.line.remove(place);
    operation.liveCalls?.noteAbsent(operation);
    this.#nudged.add(place);
    this.#nudge();
  }

  override leave(place: Place): boolean {
    const { operation } = place;
    operation.liveCalls?.noteEnded(operation);
    return this.#nudged.delete(place) || super.leave(place);
  }

  /**
   * It runs in the wait's own request, so a call that takes needs no nudge. To serve its
   * line would nudge all the others, for each of their timers.
   */
  protected override retry(urgency: Urgency): void {
    for (const place of this.places) {
      const { line, role } = place.operation;
      if (role !== "takes") line.serve();
      const isBehindPuts = role === "puts" && place.previous !== undefined;
      if (!isBehindPuts) this.attempt(place, urgency);
    }
  }

  protected override keepAwake(): void {
    if (this.state === "over") return;
    const { dueIn } = this.places[0]!.operation;
    if (!dueIn && !this.isPersistent) return;
    const ms = dueIn?.() ?? KEEP_ALIVE_MS;
    try {
      this.#keepAlive = this.timer(ms, () => {
        this.retry("patient");
        this.keepAwake();
      });
    } catch {
      // Module scope allows no timer, and has no request to keep alive.
    }
  }

  protected override finish(resolveOrReject: Settle, value: unknown): void {
    resolveOrReject(value);
  }

  #release(): void {
    this.#keepAlive?.clear();
    this.releaseLimits();
  }

  #awaitNudge(): void {
    const nudge = new Promise<void>((resolve) => {
      this.#nudge = resolve;
    });
    nudge.then(() => this.#onNudge());
  }

  /** It runs in the wait's own request, and only if that still lives. */
  #onNudge(): void {
    this.#awaitNudge();
    for (const place of this.#nudged) {
      const { operation } = place;
      operation.liveCalls?.notePresent(operation);
      this.attempt(place, "patient");
      const mustWaitOn = this.#nudged.delete(place);
      if (!mustWaitOn) continue;
      operation.line.add(place);
      // To serve would nudge it again, without end.
      operation.line.watchWithoutServing();
    }
  }
}

/** A wait of the kind that this runtime needs. */
export function newWait<R>(options: WaitOptions | undefined): Wait<R> {
  return IS_WORKERD ? new RequestWait(options) : new Wait(options);
}
