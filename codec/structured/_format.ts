import { checkItem } from "../../internal/_check.ts";
import { refusal, SizedFormat } from "../_format.ts";
import type { Extractor } from "./_extractor.ts";
import { TOO_DEEP, TOO_LONG, Uncloneable } from "./_uncloneable.ts";
import type { Packet } from "../_packet.ts";
import { Reader } from "./_reader.ts";
import { MAX_DEPTH, Writer } from "./_writer.ts";

// Taken while in use: a getter may send a message of its own, and one that
// throws is dropped with all that it holds.
let idleWriter: Writer | undefined;
let idleReader: Reader | undefined;

export class Structured<T> extends SizedFormat<T> {
  write(
    packet: Packet,
    value: unknown,
    label: string,
    extractor?: Extractor,
  ): void {
    checkItem(value);
    const writer = idleWriter ?? new Writer();
    idleWriter = undefined;
    try {
      writer.write(packet, value, this.limit, extractor);
    } catch (error) {
      throw this.#explain(error, label);
    }
    idleWriter = writer;
  }

  read(packet: Packet, extracted?: readonly unknown[]): T {
    const reader = idleReader ?? new Reader();
    idleReader = undefined;
    const value = reader.read(packet, extracted);
    idleReader = reader;
    return value as T;
  }

  #explain(error: unknown, label: string): unknown {
    const start = `Cannot encode ${this.name}: ${label}`;
    if (error instanceof Uncloneable) {
      const verb = error.path === "" ? "is" : "holds";
      const place = error.path === "" ? "" : `, at value${error.path}`;
      const { what, advice } = error;
      return refusal(TypeError, `${start} ${verb} ${what}${place}${advice}`);
    }
    if (error !== TOO_DEEP && error !== TOO_LONG) return error;
    const expected = error === TOO_DEEP
      ? `nested at most ${MAX_DEPTH} deep`
      : `at most ${this.limit} bytes long`;
    return refusal(RangeError, `${start} must be ${expected}`);
  }
}
