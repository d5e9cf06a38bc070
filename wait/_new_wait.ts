import { IS_WORKERD } from "../internal/_runtime.ts";
import type { WaitOptions } from "../internal/types.ts";
import { Wait } from "./_wait.ts";
import { RequestWait } from "./workerd/_request_wait.ts";

/** A wait of the kind that this runtime needs. */
export function newWait<R>(options: WaitOptions | undefined): Wait<R> {
  return IS_WORKERD ? new RequestWait(options) : new Wait(options);
}
