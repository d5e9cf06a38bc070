import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import {
  KINDS,
  nameOf,
  TASKS,
  until,
  withModule,
  withPool,
} from "../support/pools.js";
import { withDirectory } from "../support/scratch.js";
import { range } from "../support/threads.js";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { QueueClosedError, WorkerDiedError } from "../../mod.ts";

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
});
