// Linux allows a process 65,530 memory mappings, and both V8 and Bun abort the process
// when they cannot have another. So the library has to give up first.

import { orUndefined } from "../internal/_or_undefined.ts";
import {
  clearsReusedMemory,
  IS_BUN,
  nodeModule,
} from "../internal/_runtime.ts";

/** What is left for the program to go on with, after a refusal. */
const RESERVE = 512;
/** A reservation that is partly in use is two mappings, and the heap takes some too. */
const MAPPINGS_A_CHECK = 3;
/** Other threads take mappings too, so a count does not hold for long. */
const MAX_CHECKS_A_COUNT = 4096;
const PROBED_MAPPINGS = 1536;
/** More than a page, on any system. */
const PROBE_BYTES = 131_072;

/** The first count comes late, so that an ordinary program never makes one. */
let checksUntilCount = 1024;
let probe: ArrayBuffer[] | undefined;

/** Bun may read any file, and would abort during a probe. */
function readSpareMappings(): number {
  const { readFileSync } = nodeModule<{
    readFileSync(path: string, encoding: string): string;
  }>("fs")!;
  const allowed = Number(readFileSync("/proc/sys/vm/max_map_count", "latin1"));
  return allowed - readFileSync("/proc/self/maps", "latin1").split("\n").length;
}

/**
 * Deno would ask its user before it read those files. But empty resizable buffers lie
 * side by side in one mapping, and a first page in each makes two more, or throws.
 */
function probeSpareMappings(): number {
  try {
    probe ??= Array.from(
      { length: PROBED_MAPPINGS / 2 },
      () => new ArrayBuffer(0, { maxByteLength: PROBE_BYTES }),
    );
    for (const buffer of probe) buffer.resize(1);
    return PROBED_MAPPINGS;
  } catch {
    return 0;
  } finally {
    for (const buffer of probe ?? []) buffer.resize(0);
  }
}

function countSpareMappings(): number {
  if (IS_BUN) return orUndefined(readSpareMappings) ?? Infinity;
  return clearsReusedMemory() ? probeSpareMappings() : Infinity;
}

/** Call before each new mapping. It throws a `RangeError` if few are left. */
export function checkSpareMappings(): void {
  checksUntilCount--;
  if (checksUntilCount > 0) return;
  const checks = Math.floor(
    (countSpareMappings() - RESERVE) / MAPPINGS_A_CHECK,
  );
  checksUntilCount = Math.min(checks, MAX_CHECKS_A_COUNT);
  if (checksUntilCount > 0) return;
  throw new RangeError(
    "Cannot map shared memory: the process has nearly all the mappings that " +
      "its host allows; keep fewer shared structures alive at once",
  );
}
