// Terminates busy producers, consumers and sleepers, and checks what is left.
// Usage: bun kills.js [COUNT]. Deno's terminate() does not stop a busy worker.

import process from "node:process";
import { BlockingQueue, codecs, RateGate, SharedPool } from "../../../mod.ts";
import { spawn, turn } from "../../support/threads.js";

const BACKINGS = ["mpmc", "spsc", "growable", "limited", "stack"];
const ROLES = ["producer", "consumer", "sleeper"];
const MAX_CALL_MS = 1000;
const BYTE_CAPACITY = 2 ** 18;
const codec = codecs.string();

/** Every third overflows its cell, by up to 4 KB. */
const textOf = (n) => `${n} `.repeat(1 + n % (n % 3 ? 30 : 500));

/** It counts its finished calls in `done`. */
function victim({ BlockingQueue, codecs }, handle, role, done, taken) {
  const queue = BlockingQueue.attach(handle, codecs.string());
  Atomics.store(done, 1, 1);
  for (let n = 0;; Atomics.store(done, 0, ++n)) {
    if (role === "producer") {
      queue.enqueueSync(`${n} `.repeat(1 + n % (n % 3 ? 30 : 500)));
    } else taken[parseInt(queue.dequeueSync())]++;
  }
}

function check(condition, message) {
  if (!condition) throw new Error(message);
}

function promptly(call) {
  const start = performance.now();
  const result = call();
  check(performance.now() - start < MAX_CALL_MS, `${call} hung`);
  return result;
}

async function kill({ worker }) {
  const closed = new Promise((resolve) =>
    worker.addEventListener("close", resolve)
  );
  worker.terminate();
  return await closed;
}

/** Returns the number of items lost. */
async function killInQueue(backing, role, round) {
  const queue = new BlockingQueue({
    capacity: [1, 3, 1024][round % 3],
    byteCapacity: BYTE_CAPACITY,
    codec,
    backing,
  });
  const done = new Int32Array(new SharedArrayBuffer(8));
  const taken = new Uint8Array(new SharedArrayBuffer(1 << 22));
  let sent = 0;
  const receive = (text) => {
    if (text === undefined) return;
    check(text === textOf(parseInt(text)), `Torn: ${text}`);
    taken[parseInt(text)]++;
  };
  const work = () => {
    if (role === "producer") receive(promptly(() => queue.tryDequeue()));
    if (role === "consumer" && promptly(() => queue.tryEnqueue(textOf(sent)))) {
      sent++;
    }
  };

  const thread = spawn(victim, queue.handle, role, done, taken);
  while (Atomics.load(done, 1) === 0) await turn();
  for (
    const end = performance.now() + 1 + round % 5;
    performance.now() < end;
  ) work();
  let isDead = false;
  kill(thread).then(() => isDead = true);
  for (; !isDead; await new Promise(setImmediate)) {
    for (let i = 0; i < 200; i++) {
      work();
    }
  }

  // With no recover yet, other producers must get past it.
  if (backing !== "spsc") {
    queue.drain().forEach(receive);
    check(
      promptly(() => queue.tryEnqueue("probe")) &&
        queue.tryDequeue() === "probe",
      "Stuck",
    );
  }
  queue.recover();
  queue.drain().forEach(receive);
  const count = role === "producer" ? Atomics.load(done, 0) : sent;
  check(taken.subarray(0, count + 1).every((times) => times <= 1), "Repeated");
  const lost = count - taken.subarray(0, count).reduce((a, b) => a + b, 0) -
    queue.evictedCount;
  check(
    lost <= (role === "consumer" || backing === "limited" ? 1 : 0),
    `${lost} lost`,
  );

  const item = queue.dequeue({ timeout: MAX_CALL_MS });
  await queue.enqueue("again");
  check(await item === "again", "No flow after recover");
  check(
    queue.tryEnqueueMany(Array(1025).fill("")) === queue.capacity,
    "Capacity lost",
  );
  queue.clear();
  // An evictor has two items in hand.
  check(queue.tryEnqueue("x".repeat(BYTE_CAPACITY - 2 * 4608)), "Bytes lost");
  return Math.max(0, lost);
}

/** Returns the number of blocks lost. */
async function killInPoolAndGate() {
  const pool = new SharedPool({ capacity: 3, blockBytes: 1 });
  const gate = new RateGate({ limit: 1000, interval: 1 });
  const thread = spawn(({ RateGate, SharedPool }, handles) => {
    const [pool, gate] = [
      SharedPool.attach(handles[0]),
      RateGate.attach(handles[1]),
    ];
    for (pool.bytes(0)[0] = 1;; gate.tryPass()) {
      pool.release(pool.acquireSync());
    }
  }, [pool.handle, gate.handle]);
  while (pool.bytes(0)[0] === 0) await turn();
  await kill(thread);
  await gate.pass({ timeout: MAX_CALL_MS });
  const ids = [0, 1, 2, 3].map(() => promptly(() => pool.tryAcquire())).filter((
    id,
  ) => id >= 0);
  check(ids.length >= 2 && new Set(ids).size === ids.length, `Blocks: ${ids}`);
  return 3 - ids.length;
}

const report = { kills: Number(process.argv[2] ?? 1000), lost: 0 };
for (let i = 0; i < report.kills; i++) {
  const [round, turn] = [i >> 4, i % 16];
  report.lost += turn === 15
    ? await killInPoolAndGate()
    : await killInQueue(BACKINGS[turn % 5], ROLES[turn % 3], round);
}
console.log(JSON.stringify(report));
