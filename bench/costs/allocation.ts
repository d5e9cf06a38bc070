// Prints, as JSON, what one enqueue and dequeue adds to the heap.
// Usage: allocation.ts STRUCTURE CODEC

import process from "node:process";
import { BlockingQueue, codecs, MpmcQueue, SpscRing } from "../../mod.ts";
import { median } from "../result.ts";

const ITEMS = 5000;

// Bun counts its bytes only when it collects, so there the unit is objects.
const jsc = "bun:jsc";
const heapSize: () => number = process.versions.bun
  ? await import(jsc).then(({ heapStats }) => () =>
    Object.values<number>(heapStats().objectTypeCounts).reduce((a, b) => a + b)
  )
  : () => process.memoryUsage().heapUsed;

const [structure, name] = process.argv.slice(2) as [
  string,
  "int32" | "float32",
];
const options = { capacity: 1024, codec: codecs[name] };
const fraction = name === "int32" ? 0 : 0.5;
const polled = new (structure === "MpmcQueue" ? MpmcQueue : SpscRing)(options);
const blocking = new BlockingQueue(options);
const batch = new (name === "int32" ? Int32Array : Float32Array)(128);
const kept: object[] = [];

function run(): void {
  for (let i = 0; i < ITEMS; i++) {
    const item = i + fraction;
    if (structure === "control") kept[0] = { item };
    else if (structure === "batches") {
      if (i % batch.length > 0) continue;
      polled.tryEnqueueMany(batch);
      if (polled.tryDequeueInto(batch) === 0) throw new Error("No items");
    } else if (structure === "BlockingQueue") {
      blocking.enqueueSync(item);
      if (blocking.dequeueSync() !== item) throw new Error("Wrong item");
    } else {
      polled.tryEnqueue(item);
      if (polled.tryDequeue() !== item) throw new Error("Wrong item");
    }
  }
}

/** The median leaves out the samples in which a collection ran. */
function growthOf(work: () => void): number {
  return median(Array.from({ length: 51 }, () => {
    const before = heapSize();
    work();
    return heapSize() - before;
  }));
}

for (let i = 0; i < 1000; i++) run();
console.log(Math.max(0, growthOf(run) - growthOf(() => {})) / ITEMS);
