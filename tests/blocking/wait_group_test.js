import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { BlockingQueue, WaitGroup } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { range, spawn } from "../support/threads.js";

describe("WaitGroup", () => {
  test("ends the waits that saw a zero, however brief, and no later one", async () => {
    const group = new WaitGroup();
    const other = WaitGroup.attach(group.handle);
    await group.wait({ timeout: 0 });
    other.add(2);
    const order = [];
    const early = range(3).map((i) => group.wait().then(() => order.push(i)));
    other.add(-2);
    other.add();
    await assertRejects(() => group.wait({ timeout: 5 }), DOMException);
    await Promise.all(early);
    assertEquals(order, range(3));
  });

  test("refuses a count out of range, and stays as it was", () => {
    const group = new WaitGroup();
    assertThrows(() => group.done(), RangeError, "would be -1");
    group.add(2);
    for (const count of [-3, 2 ** 31 - 2, 0.5, NaN, "1", null]) {
      assertThrows(() => group.add(count), Error, "count");
    }
    assertEquals([group.size, group.isClosed], [2, false]);
  });

  test("tells when threads that add work to their own queue are done", async () => {
    const group = new WaitGroup();
    const depths = new BlockingQueue({ capacity: 8192 });
    const work = ({ BlockingQueue, WaitGroup }, handles) => {
      const depths = BlockingQueue.attach(handles[0]);
      const group = WaitGroup.attach(handles[1]);
      let count = 0;
      for (const depth of depths.consumeSync()) {
        for (let i = 0; depth > 0 && i < 2; i++) {
          group.add();
          depths.enqueueSync(depth - 1);
        }
        count++;
        group.done();
      }
      return count;
    };
    group.add();
    depths.tryEnqueue(12);
    const threads = range(3).map(() =>
      spawn(work, [depths.handle, group.handle])
    );
    group.waitSync({ timeout: 50_000 });
    depths.close();
    const counts = await Promise.all(threads);
    assertEquals(counts.reduce((sum, count) => sum + count), 2 ** 13 - 1);
  });
});
