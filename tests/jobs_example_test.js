import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Pool } from "../examples/jobs/pool.ts";
import { test } from "./support/deadline.js";
import { outputOf, script } from "./support/project.js";
import { withDirectory } from "./support/scratch.js";
import { range } from "./support/threads.js";

const WORKER = new URL("./programs/jobs_worker.js", import.meta.url);
const SERVE = new URL("../examples/jobs/serve.ts", import.meta.url);

/** Calls `work` with a pool, and a gate: a path that `open()` creates. */
function withPool(options, work) {
  return withDirectory({}, async (directory) => {
    const pool = new Pool(WORKER, options);
    const gate = join(directory, "gate");
    const open = () => writeFileSync(gate, "");
    try {
      await work(pool, gate, open);
    } finally {
      open();
      await pool.close();
    }
  });
}

function outcomesOf(calls) {
  return Promise.all(calls.map((call) => call.catch((error) => error.message)));
}

const DIED = "The task's worker died";

describe("the jobs example", () => {
  test("prints its results, and ends", async () => {
    const output = await outputOf(...script("examples/jobs/main.ts"));
    assertEquals(output.trim().split("\n").sort(), [
      "360 = 2 × 2 × 2 × 3 × 3 × 5",
      "4294967297 = 641 × 6700417",
      "9007199254740991 = 6361 × 69431 × 20394401",
      "RangeError: -1 has no prime factors",
    ]);
  });

  test("gives each caller its own result", () =>
    withPool({ workers: 3, capacity: 8 }, async (pool) => {
      const values = [undefined, new Map([["é", new Date(5)]]), ...range(2000)];
      const calls = values.map((value) => pool.run(["echo", value]));
      assertEquals(await Promise.all(calls), values);
    }));

  test("keeps no task waiting behind a slow one while a worker is free", () =>
    withPool({ workers: 2 }, async (pool, gate, open) => {
      const slow = pool.run(["waitFor", gate]);
      const quick = range(20).map((n) => pool.run(["echo", n]));
      assertEquals(await Promise.all(quick), range(20));
      open();
      assertEquals(await slow, "waited");
    }));

  test("rejects with what a task threw, and its stack", () =>
    withPool({ workers: 1 }, async (pool) => {
      const error = await assertRejects(
        () => pool.run(["fail", "E_RANGE"]),
        RangeError,
        "Out of range",
      );
      assertEquals(error.code, "E_RANGE");
      assertStringIncludes(error.stack, "failOnPurpose");
      assertEquals(await Promise.allSettled([pool.run(["throwValue"])]), [
        { status: "rejected", reason: undefined },
      ]);
    }));

  test("rejects just the call whose task, result or error cannot be sent", () =>
    withPool({ workers: 1 }, async (pool) => {
      const thread = await pool.run(["thread"]);
      for (const task of [["echo", { callback() {} }], ["returnUnsendable"]]) {
        await assertRejects(() => pool.run(task), TypeError, "callback");
      }
      const error = await assertRejects(() => pool.run(["failUnsendably"]));
      assertEquals(String(error), "RangeError: Out of range");
      assertStringIncludes(error.stack, "failWithCallback");
      assertEquals(await pool.run(["thread"]), thread);
    }));

  test("holds callers back while its queue is full", () =>
    withPool({ workers: 1, capacity: 4 }, async (pool, gate, open) => {
      const calls = [pool.run(["waitFor", gate])];
      for (const n of range(4)) {
        await pool.whenWritable();
        calls.push(pool.run(["echo", n]));
      }
      const room = pool.whenWritable();
      const later = new Promise((resolve) => setTimeout(resolve, 50, "held"));
      assertEquals(await Promise.race([room, later]), "held");
      open();
      assertEquals(await room, true);
      assertEquals(await Promise.all(calls), ["waited", ...range(4)]);
    }));

  test("finishes every earlier call when it closes, and refuses later ones", () =>
    withPool({ workers: 2, capacity: 2 }, async (pool) => {
      const done = [];
      pool.run(["leaveTimer"]);
      for (const n of range(50)) pool.run(["echo", n]).then(() => done.push(n));
      const closing = pool.close();
      await assertRejects(() => pool.run(["echo", 1]), Error, "is closed");
      await closing;
      assertEquals(done.sort((a, b) => a - b), range(50));
      assertEquals(await pool.whenWritable(), false);
    }));

  test("tells a caller why its worker died, and replaces the worker", () =>
    withPool({ workers: 1 }, async (pool) => {
      for (const [task, why] of [[["exit", 7], "7"], [["crash", "Oh"], "Oh"]]) {
        const error = await assertRejects(() => pool.run(task), Error, DIED);
        assertStringIncludes(error.cause.message, why);
        assertEquals(await pool.run(["echo", 1]), 1);
      }
    }));

  for (const act of ["exit", "dieTaking"]) {
    test(`fails only the tasks that ${act}, also while it closes`, () =>
      withPool({ workers: 3, capacity: 8 }, async (pool) => {
        const isFatal = (n) => n % 50 < 2 || n === 199;
        const outcomes = outcomesOf(
          range(200).map((n) => pool.run(isFatal(n) ? [act, 1] : ["echo", n])),
        );
        await pool.close();
        assertEquals(
          await outcomes,
          range(200).map((n) => isFatal(n) ? DIED : n),
        );
      }));
  }

  test("finds the task that a worker died taking, beside one that runs on", () =>
    withPool({ workers: 2 }, async (pool, gate, open) => {
      const slow = pool.run(["waitFor", gate]);
      await assertRejects(() => pool.run(["dieTaking"]), Error, DIED);
      open();
      assertEquals(await slow, "waited");
    }));

  test("spares the task that a living worker is just taking", () =>
    withPool({ workers: 2 }, async (pool, gate, open) => {
      const outcomes = outcomesOf([
        pool.run(["stallTaking", gate]),
        pool.run(["dieTaking"]),
      ]);
      // Nothing tells that the pool has seen the death. Either order must pass.
      await new Promise((resolve) => setTimeout(resolve, 500));
      open();
      assertEquals(await outcomes, ["stalled", DIED]);
    }));

  const FALSE_STARTS = {
    "throws as it loads": 'throw new Error("No database");',
    "never serves": "",
    "dies before any task": `const { serve } = await import("${SERVE}");
      serve(() => {});
      process.exit(1);`,
  };
  for (const [fault, code] of Object.entries(FALSE_STARTS)) {
    test(`gives up on a worker that ${fault}`, () => {
      const worker = `import { appendFileSync } from "node:fs";
        import process from "node:process";
        appendFileSync(new URL("./starts", import.meta.url), "x");
        ${code}`;
      return withDirectory({ "worker.mjs": worker }, async (directory) => {
        const url = pathToFileURL(join(directory, "worker.mjs"));
        const pool = new Pool(url, { workers: 2, capacity: 2 });
        assertEquals(
          await outcomesOf(range(5).map((n) => pool.run(n))),
          range(5).map(() => "No worker could start"),
        );
        await assertRejects(() => pool.run(5), Error, "No worker could start");
        await pool.close();
        assertEquals(readFileSync(join(directory, "starts"), "utf8"), "xxxxxx");
      });
    });
  }

  test("rejects its calls when the worker's file is missing", async () => {
    const pool = new Pool(new URL("./missing.js", WORKER), { workers: 1 });
    const error = await assertRejects(() => pool.run(1), Error, "could start");
    // Deno's test runner may report it as a failed type check.
    const { message } = error.cause;
    assert(/missing\.js|Type checking/.test(message), message);
    await pool.close();
  });
});
