import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { WorkerPool } from "../../mod.ts";

type Result =
  & { path: string }
  & ({ hash: string; bytes: number } | { error: Error });

const chunk = new Uint8Array(1 << 20);

/** It returns a failure, as to throw would end the whole `map`. */
function hash(path: string): Result {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const hash = createHash("sha256");
    let bytes = 0;
    for (;;) {
      const count = readSync(file, chunk);
      if (count === 0) break;
      hash.update(chunk.subarray(0, count));
      bytes += count;
    }
    return { path, hash: hash.digest("hex"), bytes };
  } catch (error) {
    return { path, error: error as Error };
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

export const tasks = { hash };
await WorkerPool.serve(tasks);
