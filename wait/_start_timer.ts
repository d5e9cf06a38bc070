import { IS_WORKERD } from "../internal/_runtime.ts";
import { type Timeout, Timer } from "./_timer.ts";
import { currentRequest } from "./workerd/_request.ts";
import { RequestTimers } from "./workerd/_request_timers.ts";

/** A time limit on work that runs here. There is none in workerd's module scope. */
export function startTimer(
  ms: number,
  callback: () => void,
  { isPersistent }: { isPersistent: boolean },
): Timeout | undefined {
  if (!IS_WORKERD) return new Timer(ms, callback).persist(isPersistent);
  const request = currentRequest();
  if (request.isModuleScope) return undefined;
  return RequestTimers.of(request).set(ms, callback);
}
