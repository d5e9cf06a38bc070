import { serve } from "./serve.ts";

serve((n: number): number[] => {
  if (!Number.isSafeInteger(n) || n < 2) {
    throw new RangeError(`${n} has no prime factors`);
  }
  const factors = [];
  for (let divisor = 2; divisor * divisor <= n; divisor++) {
    for (; n % divisor === 0; n /= divisor) factors.push(divisor);
  }
  return n > 1 ? [...factors, n] : factors;
});
