import { PacketFormat } from "./_format.ts";
import type { Packet } from "./_packet.ts";
import * as Type from "./_scalar.ts";

/** A scalar as a part of a packet. Alone, it lies in a typed array as it is. */
export class ScalarField<T> extends PacketFormat<T> {
  readonly #scalar: Type.Scalar<T>;

  constructor(scalar: Type.Scalar<T>) {
    super(scalar.name, scalar.maxBytes);
    this.#scalar = scalar;
  }

  write(packet: Packet, value: unknown, label: string): void {
    const raw = this.#scalar.check(value, label);
    const at = packet.at;
    packet.at = at + this.maxBytes;
    packet.reserve(packet.at);
    const { view } = packet;
    switch (this.#scalar.type) {
      case Type.FLOAT64:
        return view.setFloat64(at, raw as number, true);
      case Type.FLOAT32:
        return view.setFloat32(at, raw as number, true);
      case Type.INT32:
      case Type.UINT32:
        return view.setInt32(at, raw as number, true);
      case Type.INT16:
      case Type.UINT16:
        return view.setInt16(at, raw as number, true);
      case Type.BIGINT64:
      case Type.BIGUINT64:
        return view.setBigInt64(at, raw as bigint, true);
      default:
        return view.setInt8(at, raw as number);
    }
  }

  read(packet: Packet): T {
    const { view, at } = packet;
    packet.at = at + this.maxBytes;
    switch (this.#scalar.type) {
      case Type.FLOAT64:
        return view.getFloat64(at, true) as T;
      case Type.INT32:
        return view.getInt32(at, true) as T;
      case Type.FLOAT32:
        return view.getFloat32(at, true) as T;
      case Type.UINT32:
        return view.getUint32(at, true) as T;
      case Type.INT16:
        return view.getInt16(at, true) as T;
      case Type.UINT16:
        return view.getUint16(at, true) as T;
      case Type.INT8:
        return view.getInt8(at) as T;
      case Type.UINT8:
        return view.getUint8(at) as T;
      case Type.BIGINT64:
        return view.getBigInt64(at, true) as T;
      case Type.BIGUINT64:
        return view.getBigUint64(at, true) as T;
      default:
        return (view.getUint8(at) !== 0) as T;
    }
  }
}
