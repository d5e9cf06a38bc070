/** Ours against one peer: what each cost in each round, so less is better. */
export interface Comparison {
  peer: string;
  /** Tells apart the figures of a case that has several. */
  figure?: string | undefined;
  unit: "ns" | "bytes";
  ours: number[];
  theirs: number[];
}

export function quantile(values: ArrayLike<number>, share: number): number {
  return Float64Array.from(values).sort()[Math.floor(share * values.length)]!;
}

export function median(values: number[]): number {
  return quantile(values, 0.5);
}

/** One ratio a round. Above 1, ours is better. */
export function ratiosOf({ ours, theirs }: Comparison): number[] {
  return ours.map((cost, round) => theirs[round]! / cost);
}

export function ratioOf(comparison: Comparison): number {
  return median(ratiosOf(comparison));
}

/** As a headline, this compares peak memory instead of time. */
export const MEMORY = "bare workers, in memory";
