import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { SharedSemaphore } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { range, spawn } from "../support/threads.js";

describe("SharedSemaphore", () => {
  for (const capacity of [1, 2]) {
    test(`lets at most ${capacity} of four threads in, however they ask`, async () => {
      const limit = new SharedSemaphore({ capacity });
      const inside = new Int32Array(new SharedArrayBuffer(4));
      const work = async ({ SharedSemaphore, until }, handle, inside) => {
        const limit = SharedSemaphore.attach(handle);
        const ways = [
          () => limit.acquire(),
          () => limit.acquireSync(),
          () => until(() => limit.tryAcquire()),
        ];
        let most = 0;
        for (let i = 0; i < 20_000; i++) {
          const permit = await ways[i % 3]();
          most = Math.max(most, Atomics.add(inside, 0, 1) + 1);
          Atomics.sub(inside, 0, 1);
          permit.release();
        }
        return most <= limit.capacity;
      };
      const results = await Promise.all(
        range(4).map(() => spawn(work, limit.handle, inside)),
      );
      assertEquals([results, limit.size], [Array(4).fill(true), capacity]);
    });
  }

  test("refuses a weight or a priority, which it would otherwise ignore", async () => {
    const limit = new SharedSemaphore({ capacity: 2 });
    await assertRejects(
      () => limit.run(Error, { weight: 2 }),
      TypeError,
      "weights",
    );
    assertThrows(
      () => limit.acquireSync({ priority: 1 }),
      TypeError,
      "priorities",
    );
    assertEquals(limit.size, 2);
  });
});
