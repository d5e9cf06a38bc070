// Text for messages. A quarter of it is not ASCII.

const ASCII = ["the quick brown fox ", "GET /orders?page=2 ", "lorem ipsum "];
const OTHER = ["crème brûlée für ", "東京の天気 ", "привет, мир ", "done 🎉 "];

/** Makes it one run in memory, as text from input is, and not a rope. */
export function flat(text: string): string {
  return new TextDecoder().decode(new TextEncoder().encode(text));
}

/**
 * Gives a text for each index, from 64 different ones. `lengthOf` gives their
 * lengths, in UTF-16 code units.
 */
export function texts(
  lengthOf: (index: number) => number,
): (index: number) => string {
  const all = Array.from({ length: 64 }, (_, i) => {
    const filler = i % 4 === 3 ? OTHER[(i >> 2) % 4] : ASCII[i % 3];
    return flat(`${i} `.padEnd(lengthOf(i), filler));
  });
  return (index) => all[index & 63]!;
}

/** The same, with lengths from `min` to `max`. */
export function words(min: number, max: number): (index: number) => string {
  return texts((i) => min + 11 * i % (max - min + 1));
}
