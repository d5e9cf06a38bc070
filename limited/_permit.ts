import { checkFunction } from "../internal/_check.ts";
import { disposeKey, type MaybeDisposable } from "../internal/_dispose.ts";
import type { WaitOptions } from "../internal/types.ts";
import { beginLoan } from "../wait/workerd/_loans.ts";

/** What one call took from a semaphore. Disposing of it releases it. */
export interface Permit extends MaybeDisposable {
  /** Gives its whole weight back. A second call does nothing. */
  readonly release: () => void;
}

export function newPermit(
  giveBack: (weight: number) => void,
  weight: number,
): Permit {
  let isHeld = true;
  const release = (): void => {
    if (!isHeld) return;
    isHeld = false;
    giveBack(weight);
    loan?.end();
  };
  const loan = beginLoan(release);
  return { release, [disposeKey()]: release } as unknown as Permit;
}

export async function runWithPermit<R, Options extends WaitOptions>(
  semaphore: { acquire(options?: Options): Promise<Permit> },
  work: () => R,
  options: Options | undefined,
): Promise<Awaited<R>> {
  checkFunction("run", "work", work);
  const signal = options?.signal;
  const permit = await semaphore.acquire(options);
  try {
    // It may have aborted between the grant and now.
    if (signal?.aborted) throw signal.reason;
    return await work();
  } finally {
    permit.release();
  }
}
