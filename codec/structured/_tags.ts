// How `structured` lays a message out. Nothing is aligned, and numbers are
// little-endian.
//
//   [ length: 4 | 2 × text length + has references: 4 | value | errors | text ]
//
// A value is a tag byte and what the tag says below. The text is the run of
// all short ASCII strings: see `../_text_run.ts`.
// "Properties" are keys and values in turn, and then END.
//
// A shape is the list of an object's keys. Each message spells out its own, so
// that any reader can read it. A key is ASCII, or UTF-16 if it has WIDE_KEY.
//
//   [ hash: 4 | length: 1, key | … | LAST_KEY | zeros up to a multiple of 4 ]
//
// The properties of errors follow the value, in the order in which the errors
// began. Those before a TOGGLE are not enumerable, those after it are, and so on.

/**
 * A container at a multiple of this depth has only its head in place. Its parts
 * follow the value, or error property, that holds it. So no stack gets deep.
 */
export const STACK_DEPTH = 256;
export const WIDE_KEY = 0x80;
export const LAST_KEY = 0xff;

// The tags up to 69 are those of strings: see `../_tagged_text.ts`.

export const INT32 = 70;
export const FLOAT64 = 71;
export const TRUE = 72;
export const FALSE = 73;
export const NULL = 74;
export const UNDEFINED = 75;
export const BIGINT64 = 76;
/** A string: the sign and the hexadecimal digits. */
export const BIGINT = 77;
/** Index: 4, among the objects in the order in which they began. */
export const REFERENCE = 78;
/** A float64. */
export const DATE = 79;
/** The source and the flags. */
export const REGEXP = 80;
/** The primitive. */
export const BOXED = 81;
/** The number of its class, its name and its message. */
export const ERROR = 82;
/**
 * The number of its type, its greatest length or -1, bytes: 4, then those. In
 * place of the last two, a negative word is the complement of an EXTRACTED index.
 */
export const BINARY = 83;
/** Index: 4, among the parts that an `Extractor` took. */
export const EXTRACTED = 84;
export const TOGGLE = 85;
export const END = 86;

// Containers. The head of each is its tag and a word.

/**
 * Distance to its shape, then a value for each key. The shape lies behind the
 * values of the first object that ends with it.
 */
export const OBJECT = 87;
/** An OBJECT, then the properties that no shape has room for. */
export const WIDE_OBJECT = 88;
/** Count, then the elements. */
export const ARRAY = 89;
/** An ARRAY up to the first hole, then its length, then properties. */
export const ODD_ARRAY = 90;
/** Count, then so many float64s without tags. */
export const FLOATS = 91;
/** Count, then keys and values in turn. */
export const MAP = 92;
/** Count, then the members. */
export const SET = 93;

/** A tag from this on is the integer `tag - SMALL_INT`. */
export const SMALL_INT = 128;
