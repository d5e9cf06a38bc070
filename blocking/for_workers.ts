// All that `workers/` uses of this folder.

export { SharedCore } from "./_shared_core.ts";
export { AsyncQueue } from "./async_queue.ts";
export { QueueIterator } from "./_iterator.ts";
