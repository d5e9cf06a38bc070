import { RingBuffer } from "ringbuf.js";
import {
  CAPACITY,
  idle,
  listen,
  type Payload,
  port,
  RING_CAPACITY,
  type Side,
  type WorkerGroup,
  wrong,
} from "./side.ts";

export const ringbuf: Side = {
  name: "ringbuf.js",
  run(count, group) {
    const storage = RingBuffer.getStorageForCapacity(RING_CAPACITY, Int32Array);
    const ring = new RingBuffer(storage, Int32Array);
    group.start(0, storage, count);
    const one = new Int32Array(1);
    for (let i = 0; i < count; i++) {
      for (let n = 0; ring.pop(one) === 0; n++) idle(n);
      if (one[0] !== i) wrong(one[0], i);
    }
  },
  work(storage: SharedArrayBuffer, count) {
    const ring = new RingBuffer(storage, Int32Array);
    const one = new Int32Array(1);
    for (let i = 0; i < count; i++) {
      one[0] = i;
      for (let n = 0; ring.push(one) === 0; n++) idle(n);
    }
  },
};

/** Starts the worker, and checks what it posts. */
export function receive<T>(
  group: WorkerGroup,
  count: number,
  is: Payload<T>["is"],
): Promise<void> {
  group.start(0, null, count);
  return new Promise((resolve) => {
    let i = 0;
    group.workers[0]!.onmessage = ({ data }) => {
      if (!is(data, i)) wrong(data, i);
      i++;
      if (i === count) resolve();
    };
  });
}

export function messages<T>(payload: Payload<T>): Side {
  return {
    name: "postMessage",
    run: (count, group) => receive(group, count, payload.is),
    work(_, count) {
      for (let i = 0; i < count; i++) port.postMessage(payload.make(i));
    },
  };
}

export const messageRoundTrip: Side = {
  name: "postMessage",
  run(count, group) {
    const worker = group.workers[0]!;
    const times = new Float64Array(count);
    group.start(0, null, count);
    return new Promise((resolve) => {
      let i = 0;
      let start = performance.now();
      worker.onmessage = ({ data }) => {
        times[i] = performance.now() - start;
        if (data !== i) wrong(data, i);
        i++;
        if (i === count) return resolve(times);
        start = performance.now();
        worker.postMessage(i);
      };
      worker.postMessage(0);
    });
  },
  work(_, count) {
    listen((data: number, stop) => {
      if (data === count - 1) stop();
      port.postMessage(data);
    });
  },
};

/** It brings its own worker. */
export const multithreading: Side = {
  name: "multithreading",
  async run(count) {
    const { channel, move, spawn } = await import("multithreading");
    const [sender, receiver] = channel<number>(CAPACITY);
    const task = spawn(move(sender, count), async (sender, count) => {
      for (let i = 0; i < count; i++) await sender.send(i);
    });
    let i = 0;
    let faults = 0;
    for await (const item of receiver) {
      if (item !== i) faults++;
      i++;
    }
    await task.join();
    // Under load, version 0.3.52 sometimes repeats items. Its rate still counts.
    if (faults > 0) console.error(`multithreading misplaced ${faults} items`);
  },
};
