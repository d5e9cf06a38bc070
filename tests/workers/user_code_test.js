import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { AsyncLocalStorage } from "node:async_hooks";
import process from "node:process";
import { test } from "../support/deadline.js";
import { nameOf, until, withFeatures, withLog } from "../support/pools.js";
import { range } from "../support/threads.js";

describe("a WorkerPool's callbacks that block in runSync", () => {
  for (const method of ["run", "runSync", "broadcast", "map"]) {
    test(`never nest within one ${method}, and keep their order`, () =>
      withFeatures({}, async ({ pool }) => {
        const seen = [];
        let depth = 0;
        const f = (n) => {
          depth++;
          seen.push([pool.runSync("echo", n), depth]);
          depth--;
        };
        const options = { callbacks: { f } };
        if (method !== "map") await pool[method]("report", 3000, options);
        else await Array.fromAsync(pool.map("report", [1500, 1500], options));
        const length = method === "map" ? 1500 : 3000;
        assertEquals(seen, range(3000).map((n) => [n % length, 1]));
      }));
  }

  test("do not overflow the stack when thousands of calls have one each", () =>
    withFeatures({}, async ({ pool }) => {
      const seen = [];
      await Promise.all(
        range(3000).map((n) => {
          const f = () => void seen.push(pool.runSync("echo", n));
          return pool.run("report", 1, { callbacks: { f } });
        }),
      );
      assertEquals(seen.sort((a, b) => a - b), range(3000));
    }));

  test("let another call's callback free the worker that they need", () =>
    withFeatures({ workers: 2 }, async ({ pool }) => {
      await pool.broadcast("echo");
      let other;
      const f = () => {
        other = pool.run("callSync", 2, { callbacks: { f: (n) => n } });
        return pool.runSync("call", 1, { callbacks: { f: (n) => n } });
      };
      const result = await pool.run("callSync", 0, { callbacks: { f } });
      assertEquals([result, await other], [1, 2]);
    }));

  test("get a replacement for a worker that has just been terminated", () => {
    const workers = [];
    const onStart = (worker) => workers.push(worker);
    return withFeatures({ onStart }, async ({ pool, words }) => {
      await pool.run("echo");
      const events = [];
      const f = () => void events.push(pool.runSync("echo", "callback"));
      const call = nameOf(pool.run("reportAndHold", 0, { callbacks: { f } }));
      // The callback's message is still unread when the worker is terminated.
      while (Atomics.load(words, 0) === 0) Atomics.wait(words, 3, 0, 1);
      workers[0].terminate();
      events.push(await call);
      assertEquals(events, ["callback", "WorkerDiedError"]);
    });
  });
});

describe("a WorkerPool's user code", () => {
  test("runs in the async context of its own call", () =>
    withFeatures({ workers: 2 }, async ({ pool, errors }) => {
      const storage = new AsyncLocalStorage();
      const calls = {
        run: (options) => pool.run("call", 0, options),
        runSync: (options) => pool.runSync("callSync", 0, options),
        broadcast: (options) => pool.broadcast("call", 0, options),
        map: (options) => {
          const results = pool.map("call", [0], options);
          return storage.run("its reader", () => Array.fromAsync(results));
        },
      };
      const seen = [];
      await Promise.all(
        Object.entries(calls).map(([user, call]) => {
          const f = () => {
            seen.push(`${user}: ${storage.getStore()}`);
            throw new Error("refused");
          };
          const onDropped = () =>
            void seen.push(`${user}: ${storage.getStore()}`);
          const options = { callbacks: { f }, onDropped };
          return nameOf(storage.run(user, async () => await call(options)));
        }),
      );
      await pool.close();
      const expected = Object.keys(calls).flatMap((user) =>
        Array(user === "broadcast" ? 3 : 2).fill(`${user}: ${user}`)
      );
      assertEquals([seen.sort(), errors], [expected.sort(), []]);
    }));

  test("gives onError the context of the call, or else that of the pool", () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    const workers = [];
    const options = {
      onError: () => seen.push(storage.getStore()),
      onStart: (worker) => workers.push(worker),
    };
    return storage.run("pool", withFeatures, options, async ({ pool }) => {
      const onDropped = () => Promise.reject(new Error("no"));
      await storage.run(
        "call",
        () => nameOf(pool.run("fail", 0, { onDropped })),
      );
      await until(() => seen.length === 1);
      storage.run("other", () => workers[0].terminate());
      await until(() => seen.length === 2);
      assertEquals(seen, ["call", "pool"]);
    });
  });

  test("is logged if it is an onError that throws or rejects", async () => {
    const failures = [
      () => null.x,
      () => Promise.reject(new TypeError("later")),
    ];
    for (const onError of failures) {
      await withLog((log) =>
        withFeatures({ onError }, async ({ pool }) => {
          await nameOf(pool.run("fail", 0, { onDropped: () => null.x }));
          await until(() => log.length > 0);
          assertStringIncludes(log[0], "WorkerPool threw: TypeError");
          assertEquals([await pool.run("echo", 1), log.length], [1, 1]);
        })
      );
    }
  });

  test("may block on the pool from onError and onDropped, after a death", () => {
    const workers = [];
    const results = [];
    let blockOnPool;
    const options = {
      onError: () => blockOnPool("onError"),
      onStart: (worker) => workers.push(worker),
    };
    return withFeatures(options, async ({ pool }) => {
      blockOnPool = (input) => results.push(pool.runSync("echo", input));
      await nameOf(pool.run("exit", "onDropped", { onDropped: blockOnPool }));
      await until(() => results.length === 1);
      workers.at(-1).terminate();
      await until(() => results.length === 2);
      assertEquals(results, ["onDropped", "onError"]);
    });
  });

  test("has heard of a dropped input before the caller goes on", () =>
    withFeatures({ capacity: 1 }, async ({ pool, reached, release }) => {
      const dropped = [];
      const onDropped = (input) => void dropped.push(input);
      await pool.run("fail", 0, { onDropped }).catch(() => dropped.push(1));
      const held = pool.run("hold");
      await reached(0);
      const late = pool.run("echo", 4, { onDropped, timeout: 1 });
      dropped.push(pool.tryRun("echo", 2, { onDropped }) ?? 3);
      await late.catch(() => dropped.push(5));
      try {
        pool.runSync("echo", 6, { onDropped, timeout: 1 });
      } catch {
        dropped.push(7);
      }
      release();
      await held;
      assertEquals(dropped, range(8));
    }));

  test("may be a function that calls the pool as it makes a worker", () => {
    const calls = [];
    let callPool;
    const options = { minWorkers: 0, onStart: () => calls.push(callPool()) };
    return withFeatures(options, async ({ pool }) => {
      callPool = () => {
        assertThrows(() => pool.runSync("echo"), TypeError, "makes a worker");
        return pool.run("echo", 2);
      };
      assertEquals([await pool.run("echo", 1), await Promise.all(calls)], [
        1,
        [2],
      ]);
    });
  });

  test("may be a getter that calls the pool, or aborts its own call", () =>
    withFeatures({}, async ({ pool }) => {
      const others = [];
      const options = {
        get timeout() {
          others.push(pool.run("echo", "other"));
          return 10_000;
        },
      };
      assertEquals(await pool.run("echo", "own", options), "own");
      assertEquals(new Set(await Promise.all(others)), new Set(["other"]));
      const stop = new AbortController();
      const input = {
        get part() {
          return stop.abort();
        },
      };
      assertEquals(
        await nameOf(pool.run("sleep", input, stop)),
        "AbortError",
      );
    }));

  // Deno's workers print by themselves.
  if (!process.versions.deno) {
    test("may be a listener on the output that throws, or blocks", () => {
      const lines = [];
      let onLine;
      const onStart = ({ stdout }) =>
        stdout.on("data", (it) => onLine(`${it}`));
      return withFeatures({ onStart }, async ({ pool, errors }) => {
        onLine = (line) => {
          lines.push(pool.runSync("echo", line));
          throw new Error(line);
        };
        for (const line of "abc") await pool.run("print", line);
        const expected = ["a\n", "b\n", "c\n"];
        assertEquals([lines, errors.map(({ message }) => message)], [
          expected,
          expected,
        ]);
        // A pool that has stopped listening would never hear that it is empty.
        await pool.close();
      });
    });
  }
});
