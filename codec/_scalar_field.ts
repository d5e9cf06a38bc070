import { PacketFormat } from "./_format.ts";
import type { Packet } from "./_packet.ts";
import {
  BIGINT64,
  BIGUINT64,
  FLOAT32,
  FLOAT64,
  INT16,
  INT32,
  INT8,
  type Scalar,
  UINT16,
  UINT32,
  UINT8,
} from "./_scalar.ts";

/** A scalar as a part of a packet. Alone, it lies in a typed array as it is. */
export class ScalarField<T> extends PacketFormat<T> {
  readonly #scalar: Scalar<T>;

  constructor(scalar: Scalar<T>) {
    super(scalar.name, scalar.maxBytes);
    this.#scalar = scalar;
  }

  write(packet: Packet, value: unknown, label: string): void {
    const raw = this.#scalar.check(value, label);
    const at = packet.at;
    packet.reserve(packet.at = at + this.maxBytes);
    const { view } = packet;
    switch (this.#scalar.type) {
      case FLOAT64:
        return view.setFloat64(at, raw as number, true);
      case FLOAT32:
        return view.setFloat32(at, raw as number, true);
      case INT32:
      case UINT32:
        return view.setInt32(at, raw as number, true);
      case INT16:
      case UINT16:
        return view.setInt16(at, raw as number, true);
      case BIGINT64:
      case BIGUINT64:
        return view.setBigInt64(at, raw as bigint, true);
      default:
        return view.setInt8(at, raw as number);
    }
  }

  read(packet: Packet): T {
    const { view, at } = packet;
    packet.at = at + this.maxBytes;
    switch (this.#scalar.type) {
      case FLOAT64:
        return view.getFloat64(at, true) as T;
      case INT32:
        return view.getInt32(at, true) as T;
      case FLOAT32:
        return view.getFloat32(at, true) as T;
      case UINT32:
        return view.getUint32(at, true) as T;
      case INT16:
        return view.getInt16(at, true) as T;
      case UINT16:
        return view.getUint16(at, true) as T;
      case INT8:
        return view.getInt8(at) as T;
      case UINT8:
        return view.getUint8(at) as T;
      case BIGINT64:
        return view.getBigInt64(at, true) as T;
      case BIGUINT64:
        return view.getBigUint64(at, true) as T;
      default:
        return (view.getUint8(at) !== 0) as T;
    }
  }
}
