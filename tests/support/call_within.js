import { createContext, Script } from "node:vm";

const CALL = new Script("work()");
const context = createContext({ work: undefined });

/** Calls `work`, and stops it with an error if it does not return in time. */
export function callWithin(ms, work) {
  context.work = work;
  return CALL.runInContext(context, { timeout: ms });
}
