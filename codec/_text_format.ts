import { SizedFormat } from "./_format.ts";
import type { Packet } from "./_packet.ts";
import { readUtf8, writeUtf8 } from "./_text.ts";

/** A value that is stored as UTF-8. */
export class TextFormat<T> extends SizedFormat<T> {
  write(packet: Packet, text: unknown, label: string): void {
    if (typeof text !== "string") throw this.refusalOf(text, label);
    const written = writeUtf8(packet, packet.at + 4, text, this.limit);
    // ASCII has no surrogate.
    const isWhole = written === text.length || text.isWellFormed();
    if (written > this.limit || !isWhole) throw this.refusalOf(text, label);
    packet.endField(written);
  }

  read(packet: Packet): T {
    const start = packet.skipField();
    return readUtf8(packet, start, packet.at) as T;
  }

  /** Whether `write` would take it. */
  accepts(text: string): boolean {
    const { limit } = this;
    const fits = 3 * text.length <= limit || utf8Length(text) <= limit;
    return fits && text.isWellFormed();
  }

  /** The error for a value that it does not take. */
  refusalOf(text: unknown, label: string): Error {
    if (typeof text !== "string") {
      return this.wrong(TypeError, label, "a string", text);
    }
    const bytes = utf8Length(text);
    if (bytes > this.limit) return this.tooLong(label, bytes);
    return this.wrong(TypeError, label, "free of lone surrogates", text);
  }
}

/** Counted, and not encoded, as a text that is refused may be huge. */
function utf8Length(text: string): number {
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.codePointAt(i)!;
    if (code > 0xffff) i++;
    if (code < 0x80) length += 1;
    else if (code < 0x800) length += 2;
    else length += code <= 0xffff ? 3 : 4;
  }
  return length;
}
