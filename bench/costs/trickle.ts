// Prints the CPU time of both threads for one message, in ns, when the consumer
// has a millisecond to wait for each.

import process from "node:process";
import { sleep } from "../../atomic/_backoff.ts";
import { IS_SMOKE } from "../effort.ts";
import { payments } from "../threaded/messages.ts";
import { measure } from "./stream.ts";

const WARM_UP = IS_SMOKE ? 10 : 1000;
const MEASURED = IS_SMOKE ? 50 : 1000;

let start = process.cpuUsage();
measure(import.meta.url, {
  payload: payments(),
  count: WARM_UP + MEASURED,
  beforeSend: () => sleep(1),
  afterReceive(index) {
    if (index === WARM_UP - 1) start = process.cpuUsage();
  },
  figure() {
    const { user, system } = process.cpuUsage(start);
    return 1000 * (user + system) / MEASURED;
  },
});
