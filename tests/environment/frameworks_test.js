import { assertEquals, assertStrictEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { reactive } from "vue";
import * as library from "../../mod.ts";
import { bundle } from "../support/bundle.js";
import { test } from "../support/deadline.js";
import { ROOT } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";

const NAMES = [
  "AsyncQueue",
  "BlockingQueue",
  "LimitedQueue",
  "ObjectPool",
  "KeyedRateGate",
  "RateGate",
  "SharedPool",
  "SharedSemaphore",
  "WaitGroup",
];
const OPTIONS = {
  capacity: 1,
  codec: library.codecs.int32,
  blockBytes: 1,
  limit: 1,
  interval: 1,
  create: () => ({}),
};

/** Runs a program as a minified bundle, in a realm of its own. */
async function resultOf(names, program, prelude = "") {
  const source = `import { ${names} } from ${
    JSON.stringify(join(ROOT, "mod.ts"))
  };${program}`;
  const code = await withDirectory(
    { "entry.js": source },
    (directory) => bundle(join(directory, "entry.js"), "--minify"),
  );
  return runInNewContext(`${prelude};{${code}};JSON.stringify(result)`);
}

describe("a structure", () => {
  test("is left as it is by Vue's reactive()", () => {
    for (const name of NAMES) {
      const structure = new library[name](OPTIONS);
      assertStrictEquals(reactive({ structure }).structure, structure);
      assertEquals(String(structure), `[object ${name}]`);
    }
  });

  test("shows its name when minified", async () => {
    const program = `globalThis.result = new AsyncQueue({ capacity: 2 })[
      Symbol.for("nodejs.util.inspect.custom")]();`;
    assertEquals(
      await resultOf("AsyncQueue", program),
      '"AsyncQueue { size: 0, capacity: 2 }"',
    );
  });

  test("works with a compiled `using` where there is no Symbol.dispose", async () => {
    const prelude = `{
      const Real = Symbol;
      globalThis.Symbol = Object.assign((name) => Real(name), {
        for: Real.for,
        iterator: Real.iterator,
        asyncIterator: Real.asyncIterator,
        toStringTag: Real.toStringTag,
      });
    }`;
    const program = `
      const queue = new AsyncQueue();
      const pool = new ObjectPool({ capacity: 1, create: () => ({}) });
      { using a = queue; using b = pool.lease(); }
      const idle = pool.size;
      { using c = pool; }
      globalThis.result = [typeof Symbol.dispose, queue.isClosed, idle, pool.size];`;
    assertEquals(
      await resultOf("AsyncQueue, ObjectPool", program, prelude),
      '["undefined",true,1,0]',
    );
  });
});
