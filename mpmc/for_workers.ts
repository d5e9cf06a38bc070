// All that `workers/` uses of this folder.

export { flatRing } from "./_ring.ts";
