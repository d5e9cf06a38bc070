import { SizedFormat } from "./_format.ts";
import type { Packet } from "./_packet.ts";
import { readUtf8, writeUtf8 } from "./_text.ts";

/** A value that is stored as UTF-8. */
export class TextFormat<T> extends SizedFormat<T> {
  write(packet: Packet, text: unknown, label: string): void {
    if (typeof text !== "string") {
      throw this.wrong(TypeError, label, "a string", text);
    }
    const written = writeUtf8(packet, packet.at + 4, text, this.limit);
    if (written > this.limit) throw this.tooLong(label, utf8Length(text));
    // ASCII has none.
    if (written !== text.length && !text.isWellFormed()) {
      throw this.wrong(TypeError, label, "free of lone surrogates", text);
    }
    packet.endField(written);
  }

  read(packet: Packet): T {
    const start = packet.skipField();
    return readUtf8(packet, start, packet.at) as T;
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
