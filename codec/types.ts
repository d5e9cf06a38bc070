/** How values of type `T` lie in shared memory. */
export interface Codec<T> {
  /** Identifies the codec and its size. `attach` compares it. */
  readonly name: string;
  /** The most bytes that one value takes, with its length prefixes. */
  readonly maxBytes: number;
  /** Carries `T` for the type checker. It does not exist at run time: use `codecs.Infer`. */
  readonly valueType?: T;
}

/** A codec that also takes `undefined`. As a field of a `struct`, it may be missing. */
export interface OptionalCodec<T> extends Codec<T | undefined> {
  /** Tells it from other codecs. */
  readonly isOptional: true;
}

/**
 * The type of a codec's values.
 *
 * @example Usage
 * ```ts
 * import { codecs } from "@sluice/queues";
 *
 * const point = codecs.struct({ x: codecs.float64, y: codecs.float64 });
 * const origin: codecs.Infer<typeof point> = { x: 0, y: 0 };
 * ```
 */
export type Infer<C> = C extends OptionalCodec<infer T> ? T | undefined
  : C extends Codec<infer T> ? T
  : never;

/** The same properties, which an editor then shows as one object. */
export type Flat<T> = { [Key in keyof T]: T[Key] };

/** The values of a `struct` with these fields. */
export type StructOf<Fields> = Flat<
  & {
    -readonly [
      Key in keyof Fields as Fields[Key] extends OptionalCodec<unknown> ? never
        : Key
    ]: Infer<Fields[Key]>;
  }
  & {
    -readonly [
      Key in keyof Fields as Fields[Key] extends OptionalCodec<unknown> ? Key
        : never
    ]?: Infer<Fields[Key]>;
  }
>;

/** The values of a `union` with this key and these variants. */
export type UnionOf<Key extends string, Variants> = {
  [Name in keyof Variants]: Flat<
    Record<Key, `${Name & (string | number)}`> & Infer<Variants[Name]>
  >;
}[keyof Variants];
