// Frames of 1 MB. On every side, the producer writes all of a frame, and the
// consumer reads all of it.

import { BlockingQueue, codecs, type Handle, SharedPool } from "../../mod.ts";
import { receive } from "./peers.ts";
import { listen, port, type Side, wrong } from "./side.ts";

const BYTES = 1 << 20;
const FRAMES = 8;

function wordsOf(frame: Uint8Array): Int32Array {
  return new Int32Array(frame.buffer, frame.byteOffset, BYTES / 4);
}

function paint(frame: Uint8Array, index: number): void {
  const words = wordsOf(frame);
  for (let at = 0; at < words.length; at++) words[at] = index ^ at;
}

function isPainted(frame: Uint8Array, index: number): boolean {
  const words = wordsOf(frame);
  for (let at = 0; at < words.length; at++) {
    if (words[at] !== (index ^ at)) return false;
  }
  return true;
}

export const pooledFrames: Side = {
  name: "SharedPool",
  run(count, group) {
    const pool = new SharedPool({ capacity: FRAMES, blockBytes: BYTES });
    const ids = new BlockingQueue({ capacity: FRAMES, codec: codecs.int32 });
    group.start(0, [pool.handle, ids.handle], count);
    for (let i = 0; i < count; i++) {
      const id = ids.dequeueSync();
      if (!isPainted(pool.bytes(id), i)) wrong(id, i);
      pool.release(id);
    }
  },
  work(handles: [Handle, Handle], count) {
    const pool = SharedPool.attach(handles[0]);
    const ids = BlockingQueue.attach(handles[1], codecs.int32);
    for (let i = 0; i < count; i++) {
      const id = pool.acquireSync();
      paint(pool.bytes(id), i);
      ids.enqueueSync(id);
    }
  },
};

export const copiedFrames: Side = {
  name: "postMessage, copying",
  run: (count, group) => receive(group, count, isPainted),
  work(_, count) {
    const frame = new Uint8Array(BYTES);
    for (let i = 0; i < count; i++) {
      paint(frame, i);
      port.postMessage(frame);
    }
  },
};

/** The frames go back to the producer, as a pool's do, so none is allocated. */
export const transferredFrames: Side = {
  name: "postMessage, transferring",
  run: (count, group) =>
    receive(group, count, (frame: Uint8Array<ArrayBuffer>, i) => {
      const isRight = isPainted(frame, i);
      if (i + FRAMES < count) {
        group.workers[0]!.postMessage(frame, [frame.buffer]);
      }
      return isRight;
    }),
  work(_, count) {
    let sent = 0;
    function send(frame: Uint8Array<ArrayBuffer>): void {
      paint(frame, sent);
      sent++;
      port.postMessage(frame, [frame.buffer]);
    }
    while (sent < Math.min(FRAMES, count)) send(new Uint8Array(BYTES));
    if (sent === count) return;
    listen((frame: Uint8Array<ArrayBuffer>, stop) => {
      send(frame);
      if (sent === count) stop();
    });
  },
};
