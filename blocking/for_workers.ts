// All that `workers/` uses of this folder.

export { SharedCore } from "./_shared_core.ts";
export { enqueue } from "./_channel.ts";
export { LocalCore } from "./_local_core.ts";
export { QueueIterator } from "./_iterator.ts";
