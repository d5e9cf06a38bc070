import { assert, assertEquals, assertThrows } from "@std/assert";
import { Packet } from "../../codec/_packet.ts";
import { codecs, MpmcQueue } from "../../mod.ts";
import { outline } from "../support/outline.js";

export const { struct, structured, uint8 } = codecs;
export const ROOMY = 1 << 20;

export function newQueue(codec = structured(ROOMY)) {
  return new MpmcQueue({ capacity: 4, codec });
}

export const shared = newQueue();
export function roundTrip(value, queue = shared) {
  assert(queue.tryEnqueue(value));
  return queue.tryDequeue();
}

export function assertCloned(value) {
  assertEquals(outline(roundTrip(value)), outline(structuredClone(value)));
}

export function sizeOf(value) {
  const packet = new Packet();
  structured().write(packet, value, "the value");
  return packet.at - 8;
}

/** Also checks that the queue is as it was, and still works. */
export function assertRefused(value, Fault, text, queue = shared) {
  queue.tryEnqueue({ a: "before" });
  assertThrows(() => queue.tryEnqueue(value), Fault, text);
  queue.tryEnqueue({ a: "after" });
  assertEquals(queue.drain(), [{ a: "before" }, { a: "after" }]);
}
