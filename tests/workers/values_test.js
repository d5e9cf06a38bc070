import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import * as sluice from "../../mod.ts";
import { faultsOfCarrying } from "../support/carrying.js";
import { test } from "../support/deadline.js";
import { holdAll, KINDS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

const { WorkerDiedError, WorkerPool } = sluice;
const TASKS = new URL("./programs/value_tasks.js", import.meta.url);

const rows = (count) => range(count).map((id) => ({ id, tags: [`t${id}`] }));

for (const [kind, workerOf] of Object.entries(KINDS)) {
  for (const workers of [1, 2]) {
    describe(`WorkerPool's values, with ${kind}, ${workers} of them`, () => {
      test("may be shared, of the platform, or moved", () =>
        withPool(workerOf(TASKS), { workers }, async ({ pool, errors }) => {
          assertEquals(await faultsOfCarrying(sluice, pool), []);
          assertEquals(errors, []);
        }));

      test("arrive as they were at the call, also at a replacement", () =>
        withPool(workerOf(TASKS), { workers }, async (tools) => {
          const { pool, release } = tools;
          const inputs = () => [
            rows(300),
            { text: "é—".repeat(50_000), more: rows(300) },
            new Uint8Array(300_000).fill(1),
          ];
          await holdAll(tools);
          const exits = pool.broadcast("exit");
          const sent = [...inputs(), ...inputs()];
          const calls = sent.map((input) => pool.run("echo", input));
          const moved = new Uint8Array(9).fill(2);
          calls.push(
            pool.run("echo", WorkerPool.transfer(moved, [moved.buffer])),
          );
          for (const input of sent) {
            if (input.fill) input.fill(0);
            else input.more[7].tags.push(input.text = "");
          }
          release();
          await assertRejects(() => exits, WorkerDiedError);
          assertEquals(await Promise.all(calls), [
            ...inputs(),
            ...inputs(),
            new Uint8Array(9).fill(2),
          ]);
        }));

      test("need no help from an owner that blocks", () =>
        withPool(workerOf(TASKS), { workers }, async ({ pool, words }) => {
          const inputs = range(200).map((i) =>
            i % 4 === 3 ? rows(200 + i) : `${i}—`.padEnd(240_000, "x")
          );
          const calls = inputs.map((input) => pool.run("count", input));
          // A web worker that missed its invitation does need the owner, to start.
          pool.runSync("count", "");
          calls.push(...inputs.map((input) => pool.run("count", input)));
          for (let n; (n = Atomics.load(words, 2)) < 401;) {
            assert(Atomics.wait(words, 2, n, 20_000) !== "timed-out");
          }
          assertEquals(
            await Promise.all(calls),
            [...inputs, ...inputs].map(({ length }) => length),
          );
        }));

      test("move to and from a blocking call", () =>
        withPool(workerOf(TASKS), { workers }, ({ pool }) => {
          const image = { pixels: new Uint8Array(4) };
          WorkerPool.transfer(image, [image.pixels.buffer]);
          const { pixels } = pool.runSync("invert", image);
          assertEquals([[...pixels], image.pixels.length], [
            [255, 255, 255, 255],
            0,
          ]);
          if (workers === 1) assertEquals(pool.runSync("keptLength"), 0);
        }));
    });
  }
}

describe("WorkerPool's values", () => {
  test("count against the codec's limit, also if a port carries them", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      const text = "x".repeat(2 ** 24);
      const bytes = new Uint8Array(2 ** 28 - 2 ** 24);
      for (const call of ["run", "broadcast"]) {
        await assertRejects(
          () => pool[call]("count", [text, bytes]),
          RangeError,
          "at most 268435456 bytes",
        );
      }
    }));

  test("lose no buffer beside one that cannot be detached", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      const { buffer } = new WebAssembly.Memory({ initial: 1 });
      const list = [new ArrayBuffer(8), buffer];
      await assertRejects(
        () => pool.run("echo", WorkerPool.transfer(list, list)),
        TypeError,
        "cannot be detached",
      );
      assertEquals(list[0].byteLength, 8);
    }));

  test("can be marked only with an object and an array", () => {
    assertThrows(() => WorkerPool.transfer("a", []), TypeError, "an object");
    assertThrows(() => WorkerPool.transfer({}), TypeError, "an array");
  });
});
