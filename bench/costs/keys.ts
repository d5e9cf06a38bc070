// Prints the bytes of heap that a rate limit takes for a million keys with one pass each.
// Usage: keys.ts ours | theirs

import process from "node:process";
import { RateLimiterMemory } from "rate-limiter-flexible";
import { KeyedRateGate } from "../../mod.ts";
import { heapBytes } from "../../tests/support/memory.js";
import { IS_SMOKE } from "../effort.ts";

const length = IS_SMOKE ? 10_000 : 1_000_000;
const keys = Array.from({ length }, () => crypto.randomUUID().toUpperCase());
const gate = new KeyedRateGate({
  limit: 1,
  interval: 60_000,
  capacity: length,
});
const peer = new RateLimiterMemory({ points: 1, duration: 60 });

const before = await heapBytes();
for (const key of keys) {
  await (process.argv[2] === "ours" ? gate.pass(key) : peer.consume(key));
}
const bytes = await heapBytes() - before;
const isKnown = gate.remaining(keys[0]!) === 0 || await peer.get(keys[0]!);
if (!isKnown) throw new Error("The first key was forgotten");
console.log(JSON.stringify(bytes));
process.exit(0);
