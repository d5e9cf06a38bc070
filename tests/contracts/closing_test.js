// What holds for the shared structures that are no queues, and can be closed.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import * as library from "../../mod.ts";
import { faking, isSettledSoon } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { spawn } from "../support/threads.js";

const { QueueClosedError, SharedPool, SharedSemaphore, WaitGroup } = library;

/** Each gives a structure on which a call has to wait, and what lets that call go on. */
const BUSY = {
  SharedPool() {
    const x = new SharedPool({ capacity: 1, blockBytes: 1 });
    const id = x.tryAcquire();
    return { x, method: "acquire", free: () => x.release(id) };
  },
  SharedSemaphore() {
    const x = new SharedSemaphore({ capacity: 1 });
    return { x, method: "acquire", free: x.tryAcquire().release };
  },
  WaitGroup() {
    const x = new WaitGroup();
    x.add();
    return { x, method: "wait", free: () => x.done() };
  },
};

for (const [name, create] of Object.entries(BUSY)) {
  describe(`${name}, as a structure that closes`, () => {
    test("fails waiting and later calls on each object, with the first reason", async () => {
      const { x, method, free } = create();
      const other = library[name].attach(x.handle);
      const calls = [x[method](), other[method]()];
      const reason = new Error("first");
      x.close(reason);
      other.close("second");
      free();
      const outcomes = await Promise.allSettled([...calls, x[method]()]);
      assert(outcomes.every((it) => it.reason instanceof QueueClosedError));
      assertEquals([other.isClosed, ...outcomes.map((it) => it.reason.cause)], [
        true,
        reason,
        "Error: first",
        reason,
      ]);
    });

    test("ends the waits of other threads", async () => {
      const { x, method } = create();
      const started = new WaitGroup();
      started.add(2);
      const wait = async (library, name, method, handle, started) => {
        library.WaitGroup.attach(started).done();
        try {
          await library[name].attach(handle)[method]();
        } catch (error) {
          return error.cause;
        }
      };
      const threads = [method, `${method}Sync`].map((method) =>
        spawn(wait, name, method, x.handle, started.handle)
      );
      await started.wait();
      x.close("stop");
      assertEquals(await Promise.all(threads), ["stop", "stop"]);
    });

    test("lets a call through that could go on before the close", async () => {
      const { x, method, free } = create();
      const call = x[method]().then(() => "through");
      free();
      x.close();
      assertEquals(await call, "through");
    });

    test("ends a wait by its signal or its timeout, and refuses bad options", () =>
      faking(async (clock) => {
        const { x, method } = create();
        const stop = new AbortController();
        const [aborted, late] = [x[method](stop), x[method]({ timeout: 50 })];
        assertEquals(await isSettledSoon(late), false);
        stop.abort("stop");
        clock.tick(50);
        assertEquals(await assertRejects(() => aborted), "stop");
        await assertRejects(() => late, DOMException, "Timed out");
        for (const options of [5, null, { signal: {} }]) {
          await assertRejects(
            () => x[method](options),
            TypeError,
            "Cannot wait",
          );
        }
      }));
  });
}
