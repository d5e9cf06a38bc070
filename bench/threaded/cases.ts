import { BlockingQueue, codecs, MpmcQueue, SpscRing } from "../../mod.ts";
import type { Target } from "../result.ts";
import { bareRing, bareSequenceQueue } from "./bare.ts";
import { batches, ringbufBatches } from "./batches.ts";
import { blocking, crowd, frames, roundTrip, single } from "./ours.ts";
import { bodies, bodyCodec, numbers, orders, strings } from "./payloads.ts";
import {
  floor,
  frameMessages,
  messageRoundTrip,
  messages,
  multithreading,
  ringbuf,
} from "./peers.ts";
import { CAPACITY, type Side } from "./side.ts";

export interface Case {
  title: string;
  ours: Side;
  /** A round trip has a target for its p50, and then for its p99. */
  peers: [side: Side, ...targets: Target[]][];
  /** Whether it is also measured in a process that has used everything. */
  isHeadline?: boolean;
  /** Gives ours this many times the items of its first peer. */
  scale?: number;
}

const { int32, json, string } = codecs;

function named(name: string, side: Side): Side {
  return { ...side, name };
}

function text(maxBytes: number, length: number): Side {
  return blocking(string(maxBytes), strings(length), { capacity: 1024 });
}

export const CASES: Record<string, Case> = {
  "spsc": {
    title: "SpscRing, `int32`",
    ours: single(SpscRing),
    peers: [[ringbuf, 6], [floor, 0.7], [bareRing]],
    isHeadline: true,
  },
  "spsc-batch": {
    title: "SpscRing, batches of 256",
    ours: batches(SpscRing),
    peers: [[ringbufBatches, 3]],
  },
  "mpmc": {
    title: "MpmcQueue, `int32`",
    ours: single(MpmcQueue),
    peers: [[ringbuf, 3], [floor], [bareSequenceQueue, 0.9]],
    isHeadline: true,
  },
  "mpmc-batch": {
    title: "MpmcQueue, batches of 256",
    ours: batches(MpmcQueue),
    peers: [[ringbufBatches]],
  },
  "mpmc-4x4": {
    title: "MpmcQueue, 4×4",
    ours: crowd(MpmcQueue, 4),
    peers: [[crowd(MpmcQueue, 1), 0.5]],
  },
  "blocking-4x4": {
    title: "BlockingQueue, 4×4",
    ours: crowd(BlockingQueue, 4),
    peers: [[crowd(BlockingQueue, 1), 0.5]],
  },
  "blocking": {
    title: "BlockingQueue, `int32`, sync",
    ours: blocking(int32, numbers),
    peers: [[messages(numbers), [30, 10]], [floor]],
    isHeadline: true,
  },
  "for-await": {
    title: "BlockingQueue, `int32`, `for await`",
    ours: blocking(int32, numbers, { isAsync: true }),
    peers: [[messages(numbers), [10, 3]], [multithreading, 50]],
    isHeadline: true,
  },
  "string": {
    title: "BlockingQueue, 64-byte strings",
    ours: blocking(string(64), strings(64)),
    peers: [[messages(strings(64)), [6, 3]]],
    isHeadline: true,
  },
  "json": {
    title: "BlockingQueue, six fields as `json`",
    ours: blocking(json<Record<string, unknown>>(128), orders),
    peers: [[messages(orders), [4, 1.5]]],
  },
  "struct": {
    title: "BlockingQueue, six numbers as `struct`",
    ours: blocking(bodyCodec, bodies),
    peers: [[messages(bodies), [20, 5]]],
    isHeadline: true,
  },
  "long-string": {
    title: "BlockingQueue, 32 KB strings",
    ours: text(32_768, 32_768),
    peers: [[messages(strings(32_768))]],
  },
  "trip-sync": {
    title: "Round trip, sync",
    ours: roundTrip(false),
    peers: [[messageRoundTrip, 10]],
  },
  "trip-async": {
    title: "Round trip, async",
    ours: roundTrip(true),
    peers: [[messageRoundTrip, 1, 1]],
  },
  "frames": {
    title: "SharedPool, 1 MB frames",
    ours: frames,
    peers: [[frameMessages(false), 10], [frameMessages(true)]],
  },
  "flat-capacity": {
    title: "BlockingQueue, 10× the capacity",
    ours: blocking(int32, numbers, { capacity: 10 * CAPACITY }),
    peers: [[named("1× the capacity", blocking(int32, numbers))]],
  },
  "flat-items": {
    title: "BlockingQueue, 10× the items",
    ours: blocking(int32, numbers),
    peers: [[named("1× the items", blocking(int32, numbers))]],
    scale: 10,
  },
  "flat-limit": {
    title: "64 bytes as `string(65536)`",
    ours: text(65_536, 64),
    peers: [[named("`string(256)`", text(256, 64))]],
  },
  "flat-bytes": {
    title: "640-byte strings",
    ours: text(640, 640),
    peers: [[named("64-byte strings", text(640, 64)), 0.1]],
  },
};

export function sidesOf(id: string): Side[] {
  const { ours, peers } = CASES[id]!;
  return [ours, ...peers.map(([side]) => side)];
}
