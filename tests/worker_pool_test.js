import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "./support/deadline.js";
import {
  KINDS,
  nameOf,
  runMain,
  TASKS,
  until,
  withModule,
  withPool,
} from "./support/pools.js";
import { outputOf, script } from "./support/project.js";
import { withDirectory } from "./support/scratch.js";
import { range, turn } from "./support/threads.js";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import {
  AsyncQueue,
  QueueClosedError,
  WorkerDiedError,
  WorkerPool,
} from "../mod.ts";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  const using = (options, work) => () =>
    withPool(workerOf(TASKS), options, work);

  describe(`WorkerPool, with ${kind}`, () => {
    test(
      "copies inputs at the call, and carries results and errors",
      using({}, async ({ pool, errors }) => {
        const input = { text: "x".repeat(100_000), at: new Date(0) };
        const echo = pool.run("echo", input);
        input.at = null;
        assertEquals((await echo).at, new Date(0));
        assertEquals(await pool.run("echo"), undefined);
        assertEquals(await pool.run("data"), new Map([[1, 2]]));
        const error = await assertRejects(
          () => pool.run("fail"),
          RangeError,
          "too far",
        );
        assertEquals([error.code, error.cause.message], ["E_FAR", "root"]);
        assertEquals(await pool.run("fail", null).catch((e) => [e]), [null]);
        await pool.close();
        assertEquals(errors, []);
      }),
    );

    test(
      "refuses bad calls, and keeps its worker",
      using({}, async ({ pool }) => {
        const name = await pool.run("name");
        for (
          const unknown of ["nope", "constructor", "toString", "__proto__"]
        ) {
          await assertRejects(
            () => pool.run(unknown),
            TypeError,
            "the tasks are echo, later",
          );
        }
        await assertRejects(
          () => pool.run(1),
          TypeError,
          "name must be a string",
        );
        await assertRejects(
          () => pool.run("echo", { f() {} }),
          TypeError,
          "input holds a function, at value.f",
        );
        await assertRejects(
          () => pool.run("unsendable"),
          TypeError,
          "result holds a function",
        );
        await assertRejects(
          () => pool.run("echo", 1, { timeout: -1 }),
          RangeError,
          "timeout",
        );
        assertEquals(await pool.run("name"), name);
      }),
    );

    test(
      "tells a cancelled task, by its signal and in a busy loop",
      using({}, async ({ pool, reached }) => {
        const name = await pool.run("name");
        for (const [i, task] of ["listen", "spin"].entries()) {
          const stop = new AbortController();
          const call = pool.run(task, null, { signal: stop.signal });
          await reached(0, i + 1);
          stop.abort("enough");
          assertEquals(await call.catch((reason) => reason), "enough");
          await reached(2, i + 1);
        }
        assertEquals(await pool.run("name"), name);
      }),
    );

    test(
      "replaces a worker whose cancelled task goes on",
      using({}, async ({ pool, reached, errors }) => {
        const name = await pool.run("name");
        const stop = new AbortController();
        const call = nameOf(pool.run("hold", null, { signal: stop.signal }));
        await reached(0);
        stop.abort();
        assertEquals(await call, "AbortError");
        assert(await pool.run("name") !== name);
        assertEquals(errors, []);
      }),
    );

    test(
      "loses only the task of a worker that dies, and says of what",
      using({}, async ({ pool, errors }) => {
        const [exit, crash, echo] = await Promise.allSettled(
          [pool.run("exit", 3), pool.run("crash"), pool.run("echo", 1)],
        );
        assert(exit.reason instanceof WorkerDiedError);
        assertStringIncludes(exit.reason.cause.message, "code 3");
        assert(crash.reason.cause instanceof RangeError, crash.reason.message);
        assertEquals([crash.reason.cause.code, echo.value, errors], [
          "E_FAR",
          1,
          [],
        ]);
        await assertRejects(() => pool.run("exit", 0), WorkerDiedError);
      }),
    );

    test(
      "reports each failure of an idle worker, and goes on",
      using({}, async ({ pool, errors }) => {
        for (
          const task of [
            "crashLater",
            "rejectLater",
            "crashLater",
            "rejectLater",
          ]
        ) {
          const count = errors.length;
          await pool.run(task);
          await until(() => errors.length > count);
          assertStringIncludes(errors[count].message, "too far");
        }
        assertEquals([await pool.run("echo", 1), errors.length], [1, 4]);
      }),
    );

    test(
      "blocks for a result, a timeout and a death",
      using({}, ({ pool }) => {
        assertEquals(pool.runSync("later", 5), 5);
        assertThrows(() => pool.runSync("fail"), RangeError, "too far");
        assertThrows(() => pool.runSync("exit", 3), WorkerDiedError, "code 3");
        assertThrows(() => pool.runSync("crash"), WorkerDiedError, "too far");
        pool.runSync("echo");
        assertThrows(
          () => pool.runSync("never", null, { timeout: 100 }),
          DOMException,
          "Timed out",
        );
        assertEquals(pool.runSync("echo", 1), 1);
      }),
    );

    test(
      "hears of an exit that has no event",
      using({}, async ({ pool }) => {
        assertThrows(
          () => pool.runSync("exitSilently"),
          WorkerDiedError,
          "code 3",
        );
        await assertRejects(() => pool.run("exitSilently"), WorkerDiedError);
      }),
    );

    test(
      "lets an earlier call time out while it blocks",
      using({}, async ({ pool }) => {
        await pool.run("echo");
        const call = nameOf(pool.run("listen", null, { timeout: 100 }));
        assertEquals([pool.runSync("echo", 1), await call], [
          1,
          "TimeoutError",
        ]);
      }),
    );

    test(
      "broadcasts to each worker, ahead of waiting tasks",
      using({ workers: 2 }, async ({ pool, reached, release }) => {
        const held = [pool.run("hold"), pool.run("hold")];
        await reached(0, 2);
        const settings = range(20).map(() => pool.run("get"));
        const names = pool.broadcast("set", "new");
        release();
        assertEquals(new Set(await Promise.all(settings)), new Set(["new"]));
        assertEquals(new Set(await names).size, 2);
        await Promise.all(held);
      }),
    );

    test(
      "gives a broadcast to the worker that replaces one",
      using({}, async ({ pool, reached }) => {
        const stop = new AbortController();
        const stuck = nameOf(pool.run("never", null, { signal: stop.signal }));
        await reached(0);
        const results = pool.broadcast("echo", 1);
        stop.abort();
        assertEquals([await stuck, await results], ["AbortError", [1]]);
      }),
    );

    test(
      "finishes its tasks and the code after serve, whatever timers are left",
      using({}, ({ pool, errors }) =>
        withDirectory({}, async (root) => {
          const path = join(root, "rows");
          pool.run("leaveTimer");
          for (const row of range(200)) pool.run("write", { path, row });
          const closed = pool.close();
          await assertRejects(
            () => pool.run("echo"),
            QueueClosedError,
            "the pool is closed",
          );
          await closed;
          assertEquals(
            readFileSync(path, "utf8"),
            `${range(200).join("\n")}\nend\n`,
          );
          assertEquals([pool.isClosed, errors], [true, []]);
        })),
    );

    test(
      "stops a task that never ends at the timeout of close",
      using({}, async ({ pool, reached }) => {
        const calls = range(1500).map(() =>
          pool.run("never").catch((error) => error)
        );
        await reached(0);
        const patient = pool.close();
        await pool.close({ timeout: 10 });
        await patient;
        for (const error of await Promise.all(calls)) {
          assertEquals([error.name, error.cause.name], [
            "WorkerDiedError",
            "TimeoutError",
          ]);
        }
      }),
    );

    test("rejects its calls with the cause if no worker can start", async () => {
      const missing = new URL("./missing.js", TASKS);
      await withPool(
        workerOf(missing),
        { workers: 3 },
        async ({ pool, errors }) => {
          for (const call of ["run", "broadcast"]) {
            await assertRejects(
              () => pool[call]("echo"),
              WorkerDiedError,
              "could not start",
            );
          }
          assert(errors.length <= 1);
        },
      );
      await withModule(
        'throw new Error("no config");',
        (url) =>
          withPool(workerOf(url), {}, ({ pool }) =>
            assertRejects(
              () => pool.run("echo"),
              WorkerDiedError,
              "no config",
            )),
      );
    });

    test("starts a module that awaits before it serves, also while it blocks", () =>
      withModule(
        `await new Promise((resolve) => setTimeout(resolve, 50));
        await WorkerPool.serve(new class { n = 2; get() { return this.n; } });`,
        async (url) => {
          for (const run of ["run", "runSync"]) {
            await withPool(
              workerOf(url),
              {},
              async ({ pool }) => assertEquals(await pool[run]("get"), 2),
            );
          }
        },
      ));
  });
}

describe("WorkerPool", () => {
  const using = (options, work) => () => withPool(TASKS, options, work);

  test(
    "sheds load, and frees the place of a cancelled task, which never runs",
    using({ capacity: 2 }, async ({ pool, words, reached, release }) => {
      const held = pool.run("hold");
      await reached(0);
      const live = pool.tryRun("echo", 1);
      // More than its queue holds.
      for (let i = 0; i < 3000; i++) {
        const stop = new AbortController();
        const call = nameOf(pool.tryRun("count", 3, { signal: stop.signal }));
        assertEquals([pool.size, pool.tryRun("echo")], [2, undefined]);
        stop.abort();
        assertEquals([pool.size, await call], [1, "AbortError"]);
      }
      const late = [pool.tryRun("echo", 2), pool.run("echo", 3)];
      release();
      assertEquals(await Promise.all([held, live, ...late]), ["held", 1, 2, 3]);
      assertEquals([words[3], pool.size], [0, 0]);
    }),
  );

  test(
    "runs calls that nobody awaits in order, past its capacity, before a blocking one",
    using({ capacity: 4 }, async ({ pool }) => {
      const results = [];
      for (const n of range(20_000)) {
        pool.run("echo", n).then((n) => results.push(n));
      }
      assertEquals(pool.runSync("echo", "last"), "last");
      await pool.close();
      assertEquals(results, range(20_000));
    }),
  );

  test(
    "lets no task wait behind a slow one",
    using({ workers: 2 }, async ({ pool, reached, release }) => {
      const held = pool.run("hold");
      await reached(0);
      assertEquals(
        await Promise.all(range(50).map((n) => pool.run("echo", n))),
        range(50),
      );
      release();
      await held;
    }),
  );

  test(
    "lets timers run beside a loop of calls",
    using({}, async ({ pool }) => {
      for (const name of ["echo", 1]) {
        let hasFired = false;
        await pool.run("echo");
        setTimeout(() => hasFired = true, 5);
        while (!hasFired) {
          assertEquals(
            await nameOf(pool.run(name, 0)),
            name === 1 ? "TypeError" : 0,
          );
        }
      }
    }),
  );

  test("runs as many tasks at once as the worker's concurrency", () =>
    withModule(
      `let now = 0, most = 0;
      await WorkerPool.serve({ async enter() {
        most = Math.max(most, ++now);
        while (most < 3) await new Promise((resolve) => setTimeout(resolve, 1));
        await new Promise((resolve) => setTimeout(resolve, 1));
        return now--, most;
      } }, { concurrency: 3 });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          assertEquals(
            await Promise.all(range(30).map(() => pool.run("enter"))),
            Array(30).fill(3),
          );
        }),
    ));

  test("hears that a worker was terminated by its maker", async () => {
    for (
      const make of [
        KINDS["Node's workers"](TASKS),
        KINDS["web workers"](TASKS),
      ]
    ) {
      let worker;
      await withPool(() => worker = make(), {}, async ({ pool, reached }) => {
        const call = pool.run("never");
        await reached(0);
        worker.terminate();
        await assertRejects(() => call, WorkerDiedError, "terminated");
        assertEquals(await pool.run("echo", 1), 1);
      });
    }
  });

  test("does not block for a module that is missing, throws or never serves", async () => {
    const check = (url, text) =>
      withPool(
        url,
        { workers: 2 },
        ({ pool }) =>
          void assertThrows(() => pool.runSync("echo"), WorkerDiedError, text),
      );
    await check(new URL("./missing.js", TASKS), "missing.js");
    await withPool(new URL("./missing.js", TASKS), {}, async ({ pool }) => {
      const { stack, cause } = await assertRejects(() => pool.run("echo"));
      assert(!`${stack} ${cause.stack}`.includes("data:"), stack);
    });
    await withModule(
      'throw new Error("no config");',
      (url) => check(url, "no config"),
    );
    await withModule(
      "",
      (url) => check(url, "without calling WorkerPool.serve"),
    );
    for (
      const exit of [
        "(globalThis.Deno ?? process).exit(1)",
        "(globalThis.close ?? process.exit)()",
      ]
    ) {
      await withModule(exit, (url) => check(url, "could not start"));
    }
    await withModule(
      `setTimeout(() => { throw new Error("no database"); }, 1);
      await new Promise((resolve) => setTimeout(resolve, 60_000));`,
      (url) => check(url, "no database"),
    );
    await withModule(
      "await WorkerPool.serve({});",
      (url) => check(url, "an object of functions"),
    );
    await withModule(
      "await WorkerPool.serve({ f() {} }, { concurrency: 0 });",
      (url) => check(url, "concurrency"),
    );
    await check(() => {
      throw new Error("no permission");
    }, "no permission");
  });

  test("gives up on a module that stays alive and never serves", () =>
    withModule(
      "setInterval(() => {}, 100);",
      (url) =>
        Promise.all(
          Object.values(KINDS).map((workerOf) =>
            withPool(workerOf(url), {}, ({ pool }) =>
              assertRejects(
                () => pool.run("echo"),
                WorkerDiedError,
                "did not call WorkerPool.serve",
              ))
          ),
        ),
    ));

  test("restarts a worker that crashes idle once a second, while another works", () =>
    withModule(
      `import { setTimeout as delay } from "node:timers/promises";
      WorkerPool.serve({ hold(_, { data: { words } }) {
        Atomics.add(words, 0, 1);
        Atomics.wait(words, 1, 0);
      } });
      await delay(200);
      throw new Error("idle");`,
      (url) =>
        withPool(url, { workers: 2 }, async ({ pool, errors, reached }) => {
          pool.run("hold").catch(() => {});
          await reached(0);
          const [count, start] = [errors.length, performance.now()];
          await until(() => errors.length >= count + 4);
          // Only a least time, which a slow machine cannot fail.
          assert(performance.now() - start >= 1900);
        }),
    ));

  test("starts a worker whose owner is busy for seconds", () =>
    withModule(
      `await new Promise((resolve) => setTimeout(resolve, 50));
      await WorkerPool.serve({ f: () => 1 });`,
      (url) =>
        withPool(url, {}, async ({ pool, words }) => {
          const call = pool.run("f");
          Atomics.wait(words, 0, 0, 6000);
          assertEquals(await call, 1);
        }),
    ));

  test("waits at the close for as long as the module runs", () =>
    withModule(
      `import { writeFileSync } from "node:fs";
      await WorkerPool.serve({ f() {} });
      await new Promise((resolve) => setTimeout(resolve, 1300));
      writeFileSync(new URL("./done", import.meta.url), "yes");`,
      (url, root) =>
        withPool(url, {}, async ({ pool }) => {
          await pool[Symbol.asyncDispose]();
          assertEquals(readFileSync(join(root, "done"), "utf8"), "yes");
        }),
    ));

  test("refuses bad options, and serve outside a pool", async () => {
    for (
      const [worker, options, Class, text] of [
        ["./tasks.ts", {}, TypeError, "import.meta.url"],
        [undefined, {}, TypeError, "worker must be a URL"],
        [() => ({}), {}, TypeError, "must be a Worker"],
        [TASKS, { workers: 0 }, RangeError, "workers"],
        [TASKS, { capacity: 1.5 }, RangeError, "capacity"],
        [TASKS, { onError: 1 }, TypeError, "onError"],
        [TASKS, { data: () => {} }, TypeError, "data cannot be posted"],
      ]
    ) assertThrows(() => new WorkerPool(worker, options), Class, text);
    await assertRejects(
      () => WorkerPool.serve({ f() {} }),
      TypeError,
      "not started by a WorkerPool",
    );
  });

  test("says so on a host with no threads", async () => {
    const { stderr } = await runMain(`delete globalThis.Worker;
      process.getBuiltinModule = undefined;
      new WorkerPool(TASKS);`);
    assertStringIncludes(stderr, "this host has no threads");
  });

  test("keeps the process alive for a call, and not once it is idle", async () => {
    const { code, stdout } = await runMain(
      `new WorkerPool(TASKS).run("later", 300).then(console.log);`,
    );
    assertEquals([code, stdout], [0, "300\n"]);
  });

  // Bun has no limit on a worker's heap.
  if (process.versions.deno) {
    test("rejects the call of a task that runs out of heap", async () => {
      const { stdout, stderr } = await runMain(
        `const pool = new WorkerPool(TASKS, { workers: 1 });
        for (const [call, ms] of [["run", 0], ["broadcast", 5]]) {
          console.log(await pool[call]("fillHeap", ms).catch(({ name }) => name));
        }
        console.log(await pool.run("echo", 1));`,
        "--v8-flags=--max-old-space-size=100",
      );
      assertEquals(stdout, "WorkerDiedError\nWorkerDiedError\n1\n", stderr);
    });
  }

  test(
    "settles each call once, and runs each task at most once, among deaths",
    async () => {
      const output = await outputOf(
        ...script("tests/programs/pool_chaos.js", "20000"),
        { timeout: 100_000 },
      );
      for (const report of JSON.parse(output)) {
        assert(Object.values(report).every((count) => count > 0), output);
      }
    },
    110_000,
  );

  test(
    "keeps its promises where any two features meet, among deaths",
    async () => {
      const program = script("tests/programs/pool_mix.js", "6000");
      const output = await outputOf(...program, { timeout: 290_000 });
      for (const report of JSON.parse(output)) {
        const { items, reserved, dropped, nested } = report;
        assert(items * reserved * dropped * nested > 0, output);
      }
    },
    300_000,
  );
});

describe("WorkerPool.map", () => {
  const using = (work) => () => withPool(TASKS, { workers: 2 }, work);

  function counted(items) {
    const log = { taken: 0, isClosed: false };
    log.inputs = (function* () {
      try {
        for (const item of items) yield (log.taken++, item);
      } finally {
        log.isClosed = true;
      }
    })();
    return log;
  }

  test(
    "keeps the order, or gives what is ready",
    using(async ({ pool }) => {
      assertEquals(
        await Array.fromAsync(pool.map("echo", range(3000))),
        range(3000),
      );
      assertEquals(await Array.fromAsync(pool.map("later", [30, 1, 2])), [
        30,
        1,
        2,
      ]);
      assertEquals(await Array.fromAsync(pool.map("echo", [])), []);
      // The first ends only once it has met the task that the loop starts.
      const results = pool.map("meet", [3, 0], { ordered: false });
      await results.next();
      await pool.run("meet", 0);
      assertEquals(await Array.fromAsync(results), [undefined]);
    }),
  );

  test(
    "takes no more inputs than its window, and closes them when the loop is left",
    using(async ({ pool }) => {
      const log = counted(range(100));
      for await (const n of pool.map("echo", log.inputs, { window: 5 })) {
        await pool.run("later", 2);
        assertEquals(log.taken, n + 5);
        if (n === 9) break;
      }
      assertEquals([log.taken, log.isClosed], [14, true]);
    }),
  );

  test(
    "gives the results before a failure, and then throws it",
    using(async ({ pool }) => {
      const log = counted(range(100));
      const seen = [];
      await assertRejects(
        async () => {
          for await (const n of pool.map("failOn", log.inputs)) seen.push(n);
        },
        RangeError,
        "too far",
      );
      assertEquals([seen, log.isClosed], [[0, 1, 2], true]);
      await assertRejects(
        () => Array.fromAsync(pool.map("exit", [1])),
        WorkerDiedError,
      );
      const broken = (async function* () {
        yield 1;
        throw new Error("unreadable");
      })();
      await assertRejects(
        () => Array.fromAsync(pool.map("echo", broken)),
        Error,
        "unreadable",
      );
    }),
  );

  test(
    "throws what closing its source throws, unless a task has failed",
    using(async ({ pool }) => {
      const source = (input) => ({
        [Symbol.iterator]: () => ({
          next: () => ({ value: input }),
          return: () => null.x,
        }),
      });
      const failing = pool.map("failOn", source(3));
      await assertRejects(() => failing.next(), RangeError, "too far");
      const left = pool.map("failOn", source(1));
      await left.next();
      await assertRejects(() => left.return(), TypeError, "null");
    }),
  );

  test(
    "gives a result while its source waits, and takes nothing once left",
    using(async ({ pool }) => {
      const source = new AsyncQueue();
      source.tryEnqueue(1);
      for await (const n of pool.map("echo", source)) {
        assertEquals(n, 1);
        break;
      }
      source.tryEnqueue(2);
      await turn();
      assertEquals(source.drain(), [2]);
    }),
  );

  test(
    "cancels its tasks when its signal aborts",
    using(async ({ pool, reached }) => {
      const stop = new AbortController();
      const all = Array.fromAsync(
        pool.map("listen", range(9), { signal: stop.signal }),
      );
      await reached(0, 2);
      stop.abort("enough");
      assertEquals(await all.catch((reason) => reason), "enough");
      await reached(2, 2);
      assertEquals(pool.size, 0);
    }),
  );

  test(
    "cancels its tasks when it is left while a result is awaited",
    using(async ({ pool, reached }) => {
      for (const [i, ordered] of [true, false].entries()) {
        const log = counted(range(100));
        const results = pool.map("listen", log.inputs, { ordered, window: 2 });
        const next = results.next();
        await reached(0, 2 * i + 2);
        await results.return();
        assertEquals([(await next).done, log.isClosed], [true, true]);
        await reached(2, 2 * i + 2);
      }
    }),
  );

  test(
    "gives the results that a closed pool owes, and then its refusal",
    using(async ({ pool, words, reached }) => {
      const results = pool.map("meet", [0, 9, 0], {
        ordered: false,
        window: 2,
      });
      await results.next();
      await reached(0, 2);
      pool.close();
      const next = results.next();
      await turn();
      Atomics.store(words, 0, 9);
      assertEquals(await next, { done: false, value: undefined });
      await assertRejects(() => results.next(), QueueClosedError);
    }),
  );

  test(
    "refuses bad arguments at the call",
    using(({ pool }) => {
      assertThrows(() => pool.map("echo", 1), TypeError, "an iterable");
      assertThrows(
        () => pool.map("echo", [], { window: 0 }),
        RangeError,
        "window",
      );
      assertThrows(
        () => pool.map("echo", [], { ordered: 1 }),
        TypeError,
        "ordered",
      );
    }),
  );
});
