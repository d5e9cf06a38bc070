/** The least ratio that is aimed for: one for both, or Deno's and Bun's. */
export type Target = number | [deno: number, bun: number];

/** Ours against one peer. Rates are items a second, an entry a round. */
export interface Comparison {
  title: string;
  peer: string;
  target?: Target | undefined;
  ours: number[];
  theirs: number[];
}

export const ROUNDS = 7;

export function quantile(values: ArrayLike<number>, share: number): number {
  return Float64Array.from(values).sort()[Math.floor(share * values.length)]!;
}

export function median(values: number[]): number {
  return quantile(values, 0.5);
}

export function ratiosOf({ ours, theirs }: Comparison): number[] {
  return ours.map((rate, round) => rate / theirs[round]!);
}
