// The textbook algorithms, for int32 only and with no checks. They show what a
// machine allows between two threads.

import { CAPACITY, idle, type Side, wrong } from "./side.ts";

const TAIL = 32;
const HEAD = 64;
const CELLS = 96;

/** Lamport's ring, with cached cursors. */
export const bareRing: Side = {
  name: "a bare ring",
  run(count, crew) {
    const words = new Int32Array(new SharedArrayBuffer(4 * (CELLS + CAPACITY)));
    crew.start(0, words, count);
    for (let i = 0, tail = 0; i < count; i++) {
      for (let n = 0; i === tail && i === (tail = Atomics.load(words, TAIL));) {
        idle(n++);
      }
      const item = words[CELLS + (i & (CAPACITY - 1))];
      Atomics.store(words, HEAD, i + 1);
      if (item !== i) wrong(item, i);
    }
  },
  work(words: Int32Array, count) {
    for (let i = 0, end = 0; i < count; i++) {
      for (
        let n = 0;
        i === end && i === (end = Atomics.load(words, HEAD) + CAPACITY);
      ) {
        idle(n++);
      }
      words[CELLS + (i & (CAPACITY - 1))] = i;
      Atomics.store(words, TAIL, i + 1);
    }
  },
};

/** Claims the cell at a cursor when its sequence is `lead` ahead. −1 if not. */
function claim(words: Int32Array, cursor: number, lead: number): number {
  for (;;) {
    const position = words[cursor]!;
    const lag = Atomics.load(words, cellOf(position)) - (position + lead);
    if (lag < 0) return -1;
    const isMine = lag === 0 &&
      Atomics.compareExchange(words, cursor, position, position + 1) ===
        position;
    if (isMine) return position;
  }
}

function cellOf(position: number): number {
  return CELLS + 2 * (position & (CAPACITY - 1));
}

/** Vyukov's queue, which is stuck for ever if a thread dies in mid-operation. */
export const bareSequenceQueue: Side = {
  name: "a bare sequence queue",
  run(count, crew) {
    const words = new Int32Array(
      new SharedArrayBuffer(4 * CELLS + 8 * CAPACITY),
    );
    for (let i = 0; i < CAPACITY; i++) words[cellOf(i)] = i;
    crew.start(0, words, count);
    for (let i = 0; i < count; i++) {
      let position;
      for (let n = 0; (position = claim(words, HEAD, 1)) < 0;) idle(n++);
      const item = words[cellOf(position) + 1];
      Atomics.store(words, cellOf(position), position + CAPACITY);
      if (item !== i) wrong(item, i);
    }
  },
  work(words: Int32Array, count) {
    for (let i = 0; i < count; i++) {
      let position;
      for (let n = 0; (position = claim(words, TAIL, 0)) < 0;) idle(n++);
      words[cellOf(position) + 1] = i;
      Atomics.store(words, cellOf(position), position + 1);
    }
  },
};
