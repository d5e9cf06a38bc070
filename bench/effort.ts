import process from "node:process";

/** A smoke run shows that everything works. Its figures mean nothing. */
export const IS_SMOKE = process.argv.includes("--smoke");

/** How often the sides take turns within a process, and for how long. */
export const ROUNDS = IS_SMOKE ? 1 : 7;
export const ROUND_MS = IS_SMOKE ? 2 : 120;

/** How often they do where each turn needs a process of its own. */
export const PROCESS_ROUNDS = IS_SMOKE ? 1 : 3;
