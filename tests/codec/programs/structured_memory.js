// Reports what `codecs.structured` keeps: the heap's growth under keys that
// never repeat, and which of the things that it was handed are still alive.

import { Packet } from "../../../codec/_packet.ts";
import { structured } from "../../../codec/mod.ts";
import { heapBytes } from "../../support/memory.js";

const codec = structured();

function roundTrip(value, packet) {
  packet.at = 4;
  codec.write(packet, value, "the value");
  packet.at = 4;
  return codec.read(packet);
}

async function heapAfter(from, to) {
  const packet = new Packet();
  for (let i = from; i < to; i++) {
    const key = `key ${i}`.padEnd(60);
    roundTrip({ id: i, [key]: { [key]: 1, last: 2 } }, packet);
  }
  return await heapBytes();
}

function handOver() {
  const refused = { part: {}, bad: Symbol() };
  try {
    roundTrip(refused, new Packet());
  } catch {
    // The refusal is the point.
  }
  const packet = new Packet();
  const many = Array.from({ length: 100 }, () => ({ text: "a".repeat(99) }));
  const copy = roundTrip([many, many], packet);
  const { buffer } = packet.bytes;
  const things = { refused, buffer, many, last: many[99], copy };
  return Object.entries(things).map(([name, it]) => [name, new WeakRef(it)]);
}

const before = await heapAfter(0, 5000);
const growth = await heapAfter(5000, 50_000) - before;
const references = handOver();
await heapBytes();
const kept = references.filter(([, it]) => it.deref()).map(([name]) => name);
console.log(JSON.stringify({ growth, kept }));
