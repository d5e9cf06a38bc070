// All that `workers/` uses of this folder.

export { LINE, Memory, reopen } from "./_memory.ts";
