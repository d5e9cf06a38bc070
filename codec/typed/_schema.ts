import { checkItem } from "../../internal/_check.ts";
import { atPlace, type Format, PacketFormat } from "../_format.ts";
import type { Packet } from "../_packet.ts";
import { pathOf } from "../_path.ts";
import { Scalar } from "../_scalar.ts";
import { TextFormat } from "../_text_format.ts";
import {
  type Field,
  HEADER_BYTES,
  Input,
  MAX_MESSAGE_BYTES,
  Output,
} from "./_field.ts";
import { packetField, stringField } from "./_packet_fields.ts";
import { scalarField } from "./_scalar_fields.ts";

export interface SchemaOptions {
  readonly name: string;
  /** The most bytes that it takes as a part of another. */
  readonly bytes: number;
  readonly parts: readonly Format<unknown>[];
  readonly isOptional?: boolean;
  /** It is called at the first use, as it may generate code. */
  newField(): Field;
}

// Taken while in use, as a getter or a decoder may send or take a message of its own.
let idleOutput: Output | undefined;
let idleInput: Input | undefined;

/** The format of a codec that is written as a `Field`. */
export class Schema<T> extends PacketFormat<T> {
  /** Whether it takes `undefined`. */
  readonly isOptional: boolean;
  readonly #newField: () => Field;
  #field: Field | undefined = undefined;

  constructor({ name, bytes, parts, isOptional, newField }: SchemaOptions) {
    const maxBytes = Math.min(HEADER_BYTES + bytes, MAX_MESSAGE_BYTES);
    super(name, maxBytes, parts.some((part) => part.isFallible));
    this.isBounded = parts.every((part) => part.isBounded);
    this.isOptional = isOptional ?? false;
    this.#newField = newField;
  }

  get field(): Field {
    this.#field ??= this.#newField();
    return this.#field;
  }

  write(packet: Packet, value: unknown): void {
    checkItem(value);
    const out = idleOutput ?? new Output();
    idleOutput = undefined;
    try {
      out.write(packet, this.field, value);
    } catch (error) {
      const path = pathOf(out.steps.reverse());
      throw path === "" ? error : atPlace(error, path);
    }
    idleOutput = out;
  }

  read(packet: Packet): T {
    const input = idleInput ?? new Input();
    idleInput = undefined;
    const value = input.read(packet, this.field);
    idleInput = input;
    return value as T;
  }
}

function isString(format: Format<unknown>): format is TextFormat<unknown> {
  return format.constructor === TextFormat;
}

export function isOptional(format: Format<unknown>): boolean {
  return format instanceof Schema && format.isOptional;
}

/** The most bytes that the field of `format` takes. */
export function bytesOf(format: Format<unknown>): number {
  if (format instanceof Schema) return format.maxBytes - HEADER_BYTES;
  return format.maxBytes + (isString(format) ? 1 : 0);
}

export function fieldOf(format: Format<unknown>): Field {
  if (format instanceof Schema) return format.field;
  if (format instanceof Scalar) return scalarField(format);
  if (isString(format)) return stringField(format);
  return packetField(format as PacketFormat<unknown>);
}
