// Finds the waiters whose requests have ended, so that they hold up no line.
//
//   a waiter is asked ──silent for a moment──▶ all waiting requests are asked at once
//                                              ──silent for a moment──▶ suspended
//
// So any number of ended requests cost two moments in all. Silence proves nothing, as a
// Durable Object in `blockConcurrencyWhile` is silent too. So a waiter only leaves its
// lines, and has its old places again if its request answers after all.

import { type Linked, List } from "../../internal/_list.ts";
import { now } from "../../internal/_runtime.ts";
import { WATCHDOG_MS } from "../_timer.ts";
import type { RequestScope } from "./_request.ts";
import { afterMoment } from "./_request_timers.ts";

/** Ended requests that never come first in a line are found when there are this many. */
const MIN_CROWD = 64;

export interface Attendee extends Linked<Attendee> {
  readonly request: RequestScope;
  leaveLines(): void;
  rejoinLines(): void;
  /** Call once all have left or rejoined, so that no line is served half way. */
  serveLines(): void;
}

interface Expectation {
  /** The request's count of answers, when it was asked. */
  readonly answers: number;
  /** The request that looks out for the answer may end too. It is relied on until then. */
  readonly until: number;
}

const attendees = /* @__PURE__ */ new Map<RequestScope, List<Attendee>>();
const expected = /* @__PURE__ */ new Map<RequestScope, Expectation>();
let crowd = MIN_CROWD;

export function attend(attendee: Attendee): void {
  const { request } = attendee;
  if (!attendees.has(request)) attendees.set(request, new List());
  attendees.get(request)!.push(attendee);
  if (attendees.size <= crowd) return;
  crowd = 2 * attendees.size;
  callRoll();
}

export function stopAttending(attendee: Attendee): void {
  const { request, list } = attendee;
  list?.remove(attendee);
  if (list?.size !== 0) return;
  attendees.delete(request);
  expected.delete(request);
}

/** For a request that has been asked, and that others may be waiting behind. */
export function expectAnswer(request: RequestScope): void {
  const { answers } = request;
  const earlier = expected.get(request);
  if (earlier?.answers === answers && now() < earlier.until) return;
  if (!attendees.has(request)) return;
  expected.set(request, { answers, until: now() + WATCHDOG_MS });
  afterMoment(() => {
    if (request.answers === answers && attendees.has(request)) callRoll();
  });
}

/** Takes over from the requests that ended while they expected an answer. */
export function renewExpectations(): void {
  for (const [request, { answers }] of expected) {
    if (request.answers === answers) expectAnswer(request);
    else expected.delete(request);
  }
}

function callRoll(): void {
  const asked = [...attendees.keys()].map((request) => {
    request.ask();
    return { request, answers: request.answers };
  });
  afterMoment(() => {
    const silent = asked.filter(({ request, answers }) =>
      request.answers === answers
    );
    const absent = silent.flatMap(({ request }) => suspend(request));
    crowd = Math.max(MIN_CROWD, 2 * attendees.size);
    for (const attendee of absent) attendee.serveLines();
  });
}

function suspend(request: RequestScope): Attendee[] {
  const all = attendees.get(request)?.toArray() ?? [];
  for (const attendee of all) stopAttending(attendee);
  for (const attendee of all) attendee.leaveLines();
  request.ask(() => {
    // The latest first, as each is then found a place near the front.
    for (const attendee of all.toReversed()) attendee.rejoinLines();
    for (const attendee of all) attendee.serveLines();
  });
  return all;
}
