import { SizedFormat } from "./_format.ts";
import type { Packet } from "./_packet.ts";

/** A value that is stored as the bytes of a `Uint8Array`. */
export class BytesFormat<T> extends SizedFormat<T> {
  write(packet: Packet, value: unknown, label: string): void {
    // Unlike `instanceof`, the tag also knows arrays from other realms.
    const isBytes = ArrayBuffer.isView(value) &&
      (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
    if (!isBytes) throw this.wrong(TypeError, label, "a Uint8Array", value);
    const { length } = value as Uint8Array;
    if (length > this.limit) throw this.tooLong(label, length);
    packet.reserve(packet.at + 4 + length);
    packet.bytes.set(value as Uint8Array, packet.at + 4);
    packet.endField(length);
  }

  read(packet: Packet): T {
    const start = packet.skipField();
    return packet.bytes.slice(start, packet.at) as T;
  }
}
