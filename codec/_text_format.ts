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

/** Counts piece by piece, as a text that is refused may be huge. */
function utf8Length(text: string): number {
  const encoder = new TextEncoder();
  const room = new Uint8Array(Math.min(3 * text.length, 2 ** 18));
  let length = 0;
  for (let done = 0; done < text.length;) {
    // More units than can fit, so that the cut never parts a pair that is read.
    const piece = text.slice(done, done + room.length + 1);
    const { read, written } = encoder.encodeInto(piece, room);
    done += read;
    length += written;
  }
  return length;
}
