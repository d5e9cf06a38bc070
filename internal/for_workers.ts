// All that `workers/` uses of this folder.

export {
  capacityOf,
  checkCallback,
  checkDuration,
  checkFlag,
  checkInteger,
  checkObject,
  checkSize,
  checkWait,
  checkWaitOptions,
  MAX_CAPACITY,
  mustBe,
  show,
} from "./_check.ts";
export { Deque } from "./_deque.ts";
export {
  disposeKey,
  makeDisposable,
  type MaybeDisposable,
} from "./_dispose.ts";
export { Heap } from "./_heap.ts";
export { showInConsole } from "./_inspect.ts";
export { isPromise } from "./_is_promise.ts";
export { List } from "./_list.ts";
export { orUndefined } from "./_or_undefined.ts";
export { report } from "./_report.ts";
export {
  captureAsyncContext,
  hasWaitAsync,
  IS_BUN,
  IS_DENO,
  keepsRefusedTransfers,
  nodeModule,
  now,
} from "./_runtime.ts";
export type { Handle, SyncWaitOptions } from "./types.ts";
