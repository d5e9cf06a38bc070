import { RingBuffer } from "ringbuf.js";
import {
  codecs,
  type Handle,
  type MpmcQueue,
  type SpscRing,
} from "../../mod.ts";
import { idle, RING_CAPACITY, type Side, wrong } from "./side.ts";

const BATCH = 256;

/** Moves part of a batch, from `start` on, and returns how much. */
type Move = (batch: Int32Array, start: number) => number;

function move(step: Move, batch: Int32Array): void {
  for (let at = 0, failures = 0; at < BATCH;) {
    const moved = step(batch, at);
    if (moved === 0) {
      idle(failures);
      failures++;
    }
    at += moved;
  }
}

// Both ends of each batch are checked. All 256 would take longer than the copy.

function send(step: Move, count: number): void {
  const batch = new Int32Array(BATCH);
  for (let i = 0; i < count; i += BATCH) {
    batch[0] = i;
    batch[BATCH - 1] = i;
    move(step, batch);
  }
}

function receive(step: Move, count: number): void {
  const batch = new Int32Array(BATCH);
  for (let i = 0; i < count; i += BATCH) {
    move(step, batch);
    if (batch[0] !== i || batch[BATCH - 1] !== i) wrong(batch[0], i);
  }
}

export function batches(Queue: typeof SpscRing | typeof MpmcQueue): Side {
  return {
    name: Queue.name,
    run(count, group) {
      const queue = new Queue({ capacity: RING_CAPACITY, codec: codecs.int32 });
      group.start(0, queue.handle, count);
      receive((batch, at) => queue.tryDequeueInto(batch, at), count);
    },
    work(handle: Handle, count) {
      const queue = Queue.attach(handle, codecs.int32);
      send((batch, at) => queue.tryEnqueueMany(batch, at), count);
    },
  };
}

export const ringbufBatches: Side = {
  name: "ringbuf.js",
  run(count, group) {
    const storage = RingBuffer.getStorageForCapacity(RING_CAPACITY, Int32Array);
    const ring = new RingBuffer(storage, Int32Array);
    group.start(0, storage, count);
    receive((batch, at) => ring.pop(batch, BATCH - at, at), count);
  },
  work(storage: SharedArrayBuffer, count) {
    const ring = new RingBuffer(storage, Int32Array);
    send((batch, at) => ring.push(batch, BATCH - at, at), count);
  },
};
