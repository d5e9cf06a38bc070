// Cursors and marks are words of the form [ position : 29 | flags : 3 ].
// Positions count cells and roll over. A ring has at most 2²⁸ cells, so the
// distance between two live positions is never ambiguous.

export const FLAG_BITS = 3;
export const FLAGS = 7;
export const STEP = 8;
export const POSITIONS = 0x1fffffff;

export function positionOf(word: number): number {
  return word >>> FLAG_BITS;
}

export function wordOf(position: number): number {
  return position << FLAG_BITS;
}

export function distance(from: number, to: number): number {
  return (to - from) & POSITIONS;
}
