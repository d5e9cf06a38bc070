// All that `workers/` uses of this folder.

export { planOfQueue } from "./_backings.ts";
export { SharedCore } from "./_shared_core.ts";
export { AsyncQueue } from "./async_queue.ts";
export { QueueIterator } from "./_iterator.ts";
