import { type TaskContext, WorkerPool } from "../../mod.ts";

/** By trial division, which takes a large prime a good part of a second. */
function factor(n: number, { throwIfAborted }: TaskContext): number[] {
  if (!Number.isSafeInteger(n) || n < 2) {
    throw new RangeError(`${n} has no prime factors`);
  }
  const factors = [];
  for (let divisor = 2; divisor * divisor <= n; divisor++) {
    if (divisor % 65_536 === 0) throwIfAborted();
    for (; n % divisor === 0; n /= divisor) factors.push(divisor);
  }
  return n > 1 ? [...factors, n] : factors;
}

export const tasks = { factor };
await WorkerPool.serve(tasks);
