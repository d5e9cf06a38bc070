// Four workers count under one lock.

import {
  BlockingQueue,
  codecs,
  type Handle,
  SharedSemaphore,
} from "../../mod.ts";
import { type Side, wrong } from "./side.ts";

const THREADS = 4;

interface Lock<Shared> {
  readonly name: string;
  create(): Shared;
  /** Gives a function that calls its argument with the lock held. */
  open(shared: Shared): (work: () => void) => void;
}

function counting<Shared>(lock: Lock<Shared>): Side {
  return {
    name: lock.name,
    workers: THREADS,
    run(count, group) {
      const counter = new Int32Array(new SharedArrayBuffer(4));
      const ends = new BlockingQueue({
        capacity: THREADS,
        codec: codecs.int32,
      });
      const data = [lock.create(), counter, ends.handle];
      for (let i = 0; i < THREADS; i++) group.start(i, data, count / THREADS);
      for (let i = 0; i < THREADS; i++) ends.dequeueSync();
      if (counter[0] !== count) wrong(counter[0], count);
    },
    work([shared, counter, ends]: [Shared, Int32Array, Handle], count) {
      const withLock = lock.open(shared);
      const increment = () => {
        counter[0]!++;
      };
      for (let i = 0; i < count; i++) withLock(increment);
      BlockingQueue.attach(ends, codecs.int32).enqueueSync(0);
    },
  };
}

export const sharedSemaphore = counting({
  name: "SharedSemaphore",
  create: () => new SharedSemaphore({ capacity: 1 }).handle,
  open(handle) {
    const mutex = SharedSemaphore.attach(handle);
    return (work) => {
      const permit = mutex.acquireSync();
      work();
      permit.release();
    };
  },
});

export async function multithreadingLocks(): Promise<Side[]> {
  const { Mutex, Semaphore } = await import("multithreading");
  const newWords = (first: number) =>
    new Int32Array(new SharedArrayBuffer(8)).fill(first, 0, 1).buffer;
  const guarded = (enter: () => { dispose(): void }) => (work: () => void) => {
    const guard = enter();
    work();
    guard.dispose();
  };
  return [
    counting({
      name: "multithreading's Semaphore",
      create: () => newWords(1),
      open(buffer) {
        const mutex = new Semaphore(0, buffer);
        return guarded(() => mutex.blockingAcquire());
      },
    }),
    counting({
      name: "multithreading's Mutex",
      create: () => newWords(0),
      open(buffer) {
        const mutex = new Mutex(undefined, buffer);
        return guarded(() => mutex.blockingLock());
      },
    }),
  ];
}
