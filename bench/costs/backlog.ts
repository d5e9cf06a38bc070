// Prints the process's peak resident bytes, while a producer that never rests
// sends to a consumer that has work to do.

import process from "node:process";
import { IS_SMOKE } from "../effort.ts";
import { blobs } from "../threaded/messages.ts";
import { measure } from "./stream.ts";

const WORK_MS = 0.04;

let peak = 0;
measure(import.meta.url, {
  payload: blobs(),
  count: IS_SMOKE ? 100 : 40_000,
  afterReceive(index) {
    for (const end = performance.now() + WORK_MS; performance.now() < end;);
    if (index % 256 === 0) peak = Math.max(peak, process.memoryUsage().rss);
  },
  figure: () => peak,
});
