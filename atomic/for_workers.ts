// All that `workers/` uses of this folder.

export { CACHE_LINE, Memory, reopen } from "./_memory.ts";
