// From which size on a port is faster than shared memory. Node's ports are slow for text.

import { IS_BUN, IS_DENO } from "../../internal/for_workers.ts";
import { canReadPortsAtOnce } from "./_port.ts";

export interface Thresholds {
  /** The bytes of a whole value that is plain data. */
  readonly plain: number;
  /** The length of one string, and of one array of bytes, inside any other value. */
  readonly text: number;
  readonly bytes: number;
}

/** No task longer than a cell goes by shared memory, so its long parts are copied least. */
export function thresholdsOfTasks(): Thresholds {
  const text = IS_BUN || IS_DENO ? 2048 : Infinity;
  return { plain: 1024, text, bytes: 8192 };
}

/** For answers and replies. A browser's thread cannot read its port while it blocks. */
export function thresholdsOfAnswers(): Thresholds {
  if (IS_BUN) return { plain: 1024, text: 1024, bytes: 32_768 };
  const text = IS_DENO ? 32_768 : Infinity;
  return {
    plain: text,
    text,
    bytes: canReadPortsAtOnce() ? 131_072 : Infinity,
  };
}
