// A message whose schema both sides know. It has no keys, and no tags but for text.
//
//   [ where the run of text starts: 4 | where it ends: 4 | fields | run of text ]
//
// Invariant: a field is written with room for its `headBytes`, and for those of all fields
// after it. So only a field whose size depends on its value has to reserve more.

import { refusal } from "../_format.ts";
import { Packet } from "../_packet.ts";
import { TextRunReader, TextRunWriter } from "../_text_run.ts";

export const HEADER_BYTES = 8;
/** So that each position is an int32, also past a field that is too long. */
export const MAX_MESSAGE_BYTES = 1_342_177_280;
/** What an error calls the part that is refused. Its place follows. */
export const LABEL = "the value";

/** How one part of a value is written and read. */
export interface Field {
  /** The most that it writes before it reserves room. */
  readonly headBytes: number;
  /** Returns the position after the value, or throws. */
  write(out: Output, at: number, value: unknown): number;
  read(input: Input): unknown;
}

/** It lets go of each packet afterwards, as that may be large. */
class Cursor {
  readonly #noPacket = new Packet();
  packet: Packet = this.#noPacket;
  view: DataView = this.#noPacket.view;

  protected leavePacket(): void {
    this.packet = this.#noPacket;
    this.view = this.#noPacket.view;
  }
}

/** One message that is being written. After an error, it is not fit for another. */
export class Output extends Cursor {
  readonly text: TextRunWriter = new TextRunWriter();
  /** The keys and indexes that lead to a part that has failed, the innermost first. */
  readonly steps: (string | number)[] = [];
  #headBytes = 0;
  /** The last position that still has room for the heads behind it. */
  #limit = 0;

  write(packet: Packet, root: Field, value: unknown): void {
    const start = packet.at;
    this.packet = packet;
    this.#headBytes = root.headBytes;
    this.resumeAt(start + HEADER_BYTES);
    const textStart = root.write(this, start + HEADER_BYTES, value);
    this.#checkLength(textStart);
    packet.at = this.text.moveTo(packet, textStart);
    packet.view.setInt32(start, textStart, true);
    packet.view.setInt32(start + 4, packet.at, true);
    this.leavePacket();
  }

  /** Makes room for the fields from `at` on. */
  reserve(at: number): void {
    if (at > this.#limit) this.resumeAt(at);
  }

  /** The same, after something else has written to the packet. Returns `at`. */
  resumeAt(at: number): number {
    const { packet } = this;
    this.#checkLength(at);
    packet.reserve(at + this.#headBytes);
    this.view = packet.view;
    this.#limit = packet.size - this.#headBytes;
    return at;
  }

  /** Notes a step on an error's way out, so that a write which succeeds keeps no path. */
  failedAt(step: string | number, error: unknown): unknown {
    this.steps.push(step);
    return error;
  }

  #checkLength(at: number): void {
    if (at + this.text.length <= MAX_MESSAGE_BYTES) return;
    const limit = `at most ${MAX_MESSAGE_BYTES} bytes long`;
    throw refusal(RangeError, `Cannot encode: a message must be ${limit}`);
  }
}

/** One message that is being read. */
export class Input extends Cursor {
  readonly text: TextRunReader = new TextRunReader();
  at = 0;

  read(packet: Packet, root: Field): unknown {
    const { view, at } = packet;
    const end = view.getInt32(at + 4, true);
    this.packet = packet;
    this.view = view;
    this.at = at + HEADER_BYTES;
    this.text.open(view.getInt32(at, true), end);
    const value = root.read(this);
    packet.at = end;
    this.text.close();
    this.leavePacket();
    return value;
  }

  /** Steps over so many bytes, and returns where they start. */
  skip(bytes: number): number {
    const { at } = this;
    this.at = at + bytes;
    return at;
  }
}
