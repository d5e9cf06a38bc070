import { SizedFormat } from "./_format.ts";
import type { Packet } from "./_packet.ts";

// Made on first use: an AudioWorklet has neither.
let encoder: TextEncoder | undefined;
let decoder: TextDecoder | undefined;

/** A value that is stored as UTF-8. */
export abstract class TextFormat<T> extends SizedFormat<T> {
  protected writeText(packet: Packet, text: string, label: string): void {
    encoder ??= new TextEncoder();
    const start = packet.at + 4;
    packet.reserve(start + Math.min(3 * text.length, this.limit));
    const room = packet.slice(start, packet.size);
    const { read, written } = encoder.encodeInto(text, room);
    if (read < text.length || written > this.limit) {
      throw this.tooLong(label, encoder.encode(text).length);
    }
    // The encoder would replace it in silence. ASCII has none.
    if (written !== read && !text.isWellFormed()) {
      throw this.wrong(TypeError, label, "free of lone surrogates", text);
    }
    packet.endField(written);
  }

  protected readText(packet: Packet): string {
    decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
    const start = packet.skipField();
    return decoder.decode(packet.slice(start, packet.at));
  }
}
