// The tasks of every pool. piscina loads this module itself.

export interface Task {
  id: number;
  text: string;
  factor: number;
}

export interface Outcome {
  id: number;
  weight: number;
}

export default function weigh({ id, text, factor }: Task): Outcome {
  return { id, weight: text.length * factor };
}

/** About a millisecond of arithmetic. The result ends in the seed's low byte. */
export function crunch(seed: number): number {
  let x = seed + 1;
  for (let i = 0; i < 500_000; i++) x = Math.imul(x ^ x >>> 15, 0x2c1b3c6d);
  return x << 8 | seed & 0xff;
}
