import { SizedFormat } from "./_format.ts";
import type { Packet } from "./_packet.ts";
import { readUtf8, writeUtf8 } from "./_text.ts";

/** A value that is stored as UTF-8. */
export abstract class TextFormat<T> extends SizedFormat<T> {
  protected writeText(packet: Packet, text: string, label: string): void {
    const written = writeUtf8(packet, packet.at + 4, text, this.limit);
    if (written > this.limit) throw this.tooLong(label, utf8Length(text));
    // ASCII has none.
    if (written !== text.length && !text.isWellFormed()) {
      throw this.wrong(TypeError, label, "free of lone surrogates", text);
    }
    packet.endField(written);
  }

  protected readText(packet: Packet): string {
    const start = packet.skipField();
    return readUtf8(packet, start, packet.at);
  }
}

/** Counted, and not encoded, as a text that is refused may be huge. */
function utf8Length(text: string): number {
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.codePointAt(i)!;
    length += code < 0x80
      ? 1
      : code < 0x800
      ? 2
      : code <= 0xffff
      ? 3
      : (i++, 4);
  }
  return length;
}
