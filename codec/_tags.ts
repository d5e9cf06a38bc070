// How `structured` lays a message out. Nothing is aligned, and numbers are
// little-endian.
//
//   [ length: 4 | 2 × text length + has references: 4 | value | text ]
//
// A value is a tag byte and what the tag says below. The text is the characters
// of all short ASCII strings in one run, so that one call decodes many of them.
// "Properties" are keys and values in turn, and then END.

/** A tag up to this is the length of a string that lies in the text. */
export const MAX_SHORT = 64;
/** Length: 1, then UTF-16. */
export const SHORT_UTF16 = 65;
/** Bytes: 4, then those. */
export const UTF8 = 66;
/** Length: 4, then UTF-16. For long strings with a lone surrogate. */
export const UTF16 = 67;
export const INT32 = 68;
export const FLOAT64 = 69;
export const TRUE = 70;
export const FALSE = 71;
export const NULL = 72;
export const UNDEFINED = 73;
export const BIGINT64 = 74;
/** A string: the sign and the hexadecimal digits. */
export const BIGINT = 75;
/**
 * Distance to its shape: 4, then a value for each key. The shape lies behind
 * the values of the first object that ends with it.
 */
export const OBJECT = 76;
/** An OBJECT, then the properties that no shape has room for. */
export const WIDE_OBJECT = 77;
/** Count: 4, then the elements. */
export const ARRAY = 78;
/** An ARRAY up to the first hole, then its length, then properties. */
export const ODD_ARRAY = 79;
/** Index: 4, among the objects in the order in which they began. */
export const REFERENCE = 80;
/** A float64. */
export const DATE = 81;
/** The source and the flags. */
export const REGEXP = 82;
/** The primitive. */
export const BOXED = 83;
/** Size: 4, then keys and values in turn. */
export const MAP = 84;
/** Size: 4, then the members. */
export const SET = 85;
/** Class: 1, name and message, then hidden properties, then properties. */
export const ERROR = 86;
/** Type: 1, its greatest length or -1, bytes: 4, then those. */
export const BINARY = 87;
export const END = 88;
/** A tag from this on is the integer `tag - SMALL_INT`. */
export const SMALL_INT = 128;
