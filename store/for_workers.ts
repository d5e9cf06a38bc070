// All that `workers/` uses of this folder.

export type { Overflow } from "./_overflow.ts";
export { reopenWith } from "./_plan.ts";
