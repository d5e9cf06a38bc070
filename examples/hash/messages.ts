import { codecs } from "../../mod.ts";

const { float64, string, struct } = codecs;
const path = string(8192);

/** A file to hash. Its index puts the results back in order. */
export const job = struct({ index: float64, path });

/** A `hash` in hex, or else an `error`. */
export const result = struct({
  index: float64,
  path,
  hash: string(64),
  bytes: float64,
  error: string(1024),
});
