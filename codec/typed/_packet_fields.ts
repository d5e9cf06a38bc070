// The fields whose length depends on their value, and which write to the packet itself.

import { type PacketFormat, wrongValue } from "../_format.ts";
import {
  ASCII,
  readText,
  TEXT_HEAD_BYTES,
  UTF8,
  writeShortText,
  writeText,
} from "../_tagged_text.ts";
import type { TextFormat } from "../_text_format.ts";
import { MAX_SHORT } from "../_text_run.ts";
import { type Field, type Input, LABEL, type Output } from "./_field.ts";

class StringField implements Field {
  readonly headBytes = TEXT_HEAD_BYTES;
  readonly #format: TextFormat<unknown>;
  readonly #maxShort: number;

  constructor(format: TextFormat<unknown>) {
    this.#format = format;
    this.#maxShort = Math.min(format.limit, MAX_SHORT);
  }

  write(out: Output, at: number, value: unknown): number {
    const isShort = typeof value === "string" && value.length <= this.#maxShort;
    if (!isShort || !out.text.tryAdd(value)) {
      return this.#writeTagged(out, at, value);
    }
    out.view.setUint8(at, value.length);
    return at + 1;
  }

  read(input: Input): string {
    const tag = input.view.getUint8(input.skip(1));
    if (tag <= MAX_SHORT) return input.text.next(input.packet, tag);
    return readTagged(input, tag);
  }

  #writeTagged(out: Output, at: number, value: unknown): number {
    const format = this.#format;
    if (typeof value !== "string" || value.length > format.limit) {
      throw format.refusalOf(value, LABEL);
    }
    const end = value.length <= Math.min(MAX_SHORT, format.limit >> 1)
      ? writeShortText(out.packet, at, value)
      : writeText(out.packet, at, value, format.limit);
    const tag = out.packet.bytes[at];
    const isAccepted = tag === ASCII || tag === UTF8
      ? end - at - TEXT_HEAD_BYTES <= format.limit
      : format.accepts(value);
    if (isAccepted) return out.resumeAt(end);
    throw format.refusalOf(value, LABEL);
  }
}

function readTagged(input: Input, tag: number): string {
  const { packet } = input;
  packet.at = input.at;
  const text = readText(packet, tag);
  input.at = packet.at;
  return text;
}

export function stringField(format: TextFormat<unknown>): Field {
  return new StringField(format);
}

/** A part that lies just as it would in a packet of its own. */
export function packetField(format: PacketFormat<unknown>): Field {
  return {
    headBytes: 0,
    write(out, at, value): number {
      if (value === undefined) {
        throw wrongValue(format.name, TypeError, LABEL, "present", value);
      }
      out.packet.at = at;
      format.write(out.packet, value, LABEL);
      return out.resumeAt(out.packet.at);
    },
    read(input): unknown {
      input.packet.at = input.at;
      const value = format.read(input.packet);
      input.at = input.packet.at;
      return value;
    },
  };
}
