import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { BlockingQueue, codecs } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { assertOnceEach } from "../support/once_each.js";
import { BLOCKING } from "../support/subjects.js";
import { range, spawn, turn } from "../support/threads.js";

const { int32 } = codecs;

describe("BlockingQueue, in a race", () => {
  test("delivers each item once when timeouts race deliveries", async () => {
    const queue = new BlockingQueue({ capacity: 2, codec: int32 });
    const received = [true, false].map((isSync) =>
      spawn(
        async ({ BlockingQueue, codecs }, handle, isSync) => {
          const queue = BlockingQueue.attach(handle, codecs.int32);
          const items = [];
          while (!queue.isCompleted) {
            try {
              items.push(
                isSync
                  ? queue.dequeueSync({ timeout: 1 })
                  : await queue.dequeue({ timeout: 1 }),
              );
            } catch (error) {
              if (!/Timeout|Closed/.test(error.name)) throw error;
            }
          }
          return items;
        },
        queue.handle,
        isSync,
      )
    );
    for (const item of range(400)) {
      await Promise.all([queue.enqueue(item), turn()]);
    }
    queue.close();
    assertOnceEach(await Promise.all(received), 1, 400, true);
  });

  for (
    const { kind, create } of BLOCKING.filter(({ kind }) => kind !== "spsc")
  ) {
    test(`delivers every accepted item when close races producers, over ${kind}`, async () => {
      const queues = range(40).map(() => create(3));
      const accepted = range(3).map(() =>
        spawn(({ BlockingQueue, codecs, QueueClosedError }, handles) => {
          let count = 0;
          for (const handle of handles) {
            try {
              for (
                const queue = BlockingQueue.attach(handle, codecs.int32);;
                count++
              ) queue.enqueueSync(1);
            } catch (error) {
              if (!(error instanceof QueueClosedError)) throw error;
            }
          }
          return count;
        }, queues.map((queue) => queue.handle))
      );
      let count = 0;
      for (const queue of queues) {
        for await (const _ of queue) if (++count % 200 === 0) queue.close();
      }
      const total = (await Promise.all(accepted)).reduce((a, b) => a + b);
      assertEquals(
        total,
        queues.reduce((sum, queue) => sum + queue.evictedCount, count),
      );
    });
  }
});
