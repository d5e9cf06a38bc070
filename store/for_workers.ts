// All that `workers/` uses of this folder.

export { withOverflow } from "./_overflow.ts";
export { planOf, reopenWith } from "./_plan.ts";
