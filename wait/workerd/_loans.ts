// A loan is a permit, a lease, or a place that a step of a pool holds. In workerd it
// belongs to the request that took it, and always comes back:
//
// - It keeps that request running, so that the request gives it back by itself.
// - If the request is gone all the same, the loan is taken back after a long silence.
//
// Nothing here has a timer of its own. Each call on a limit, and each tick of a request
// that waits, sees whether it is time to ask the borrowers.

import { type Linked, List } from "../../internal/_list.ts";
import { IS_WORKERD, now } from "../../internal/_runtime.ts";
import { WATCHDOG_MS } from "../_timer.ts";
import { currentRequest, type RequestScope } from "./_request.ts";
import { afterMoment } from "./_request_timers.ts";

/** Longer than `blockConcurrencyWhile` can keep a Durable Object silent. */
const MAX_SILENCE_MS = 40_000;

interface Borrower {
  readonly loans: List<Loan>;
  readonly since: number;
}

const borrowers = /* @__PURE__ */ new Map<RequestScope, Borrower>();
let lastCheck = 0;

export class Loan implements Linked<Loan> {
  list: List<Loan> | undefined = undefined;
  previous: Loan | undefined = undefined;
  next: Loan | undefined = undefined;
  readonly takeBack: () => void;
  readonly #request: RequestScope;

  constructor(request: RequestScope, takeBack: () => void) {
    this.takeBack = takeBack;
    this.#request = request;
    if (!borrowers.has(request)) {
      borrowers.set(request, { loans: new List(), since: now() });
    }
    borrowers.get(request)!.loans.push(this);
    request.hold();
  }

  /** Any request may call it, any number of times. */
  end(): void {
    const request = this.#request;
    const loans = this.list;
    if (loans === undefined) return;
    loans.remove(this);
    if (loans.size === 0) borrowers.delete(request);
    request.release();
  }
}

/** There is none on other runtimes, or in module scope. `takeBack` has to end it. */
export function beginLoan(takeBack: () => void): Loan | undefined {
  if (!IS_WORKERD) return undefined;
  const request = currentRequest();
  return request.isModuleScope ? undefined : new Loan(request, takeBack);
}

/** Asks the borrowers whether they live, at most twice a second. */
export function checkLoans(): void {
  if (!IS_WORKERD || borrowers.size === 0) return;
  const time = now();
  if (Math.abs(time - lastCheck) < WATCHDOG_MS / 2) return;
  lastCheck = time;
  for (const [request, { since }] of borrowers) {
    // Most loans are short, and workerd logs each question to a request that has ended.
    if (time - since >= WATCHDOG_MS) request.ask();
    if (time - (request.askedAt ?? time) >= MAX_SILENCE_MS) reclaim(request);
  }
}

function reclaim(request: RequestScope): void {
  const { answers } = request;
  // The time may have gone by in one computation, in which nobody could answer.
  afterMoment(() => {
    if (request.answers !== answers) return;
    for (const loan of borrowers.get(request)?.loans.toArray() ?? []) {
      loan.takeBack();
    }
  });
}
