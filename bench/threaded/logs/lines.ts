import type { Payload } from "../side.ts";
import { flat, words } from "../text.ts";

const messageOf = words(20, 90);
const ALL = Array.from({ length: 256 }, (_, i) => {
  const entry = { level: 30 + 10 * (i % 3), time: 1.8e12 + 37 * i, pid: 4242 };
  return flat(`${JSON.stringify({ ...entry, msg: messageOf(i) })}\n`);
});

/** Lines of JSON, as a logger writes them. Each ends in a newline. */
export const lines: Payload<string> = {
  make: (index) => ALL[index & 255]!,
  is: (line, index) => line === ALL[index & 255],
};
