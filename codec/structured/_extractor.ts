/**
 * Takes parts out of a value as it is written, to send them another way. Each
 * method returns the index under which the reader will be given the part, or -1
 * to leave it to the codec. Text and bytes still count against the limit.
 */
export interface Extractor {
  /** Sees each object first. */
  visit(object: object): void;
  text(text: string): number;
  /** The reader is given an `ArrayBuffer` of these bytes. */
  bytes(bytes: Uint8Array): number;
  /** For an object of a built-in or platform class. It may throw an `Uncloneable`. */
  object(object: object, kind: string): number;
}
