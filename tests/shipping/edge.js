import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";
import { CURRENT_DATE, disconnect, withWorkerd } from "../support/workerd.js";

for (const date of ["2026-01-01", CURRENT_DATE]) {
  describe(`in workerd, at the date ${date}`, () => {
    const withFixture = (work) =>
      withWorkerd(
        "tests/shipping/fixtures/edge.js",
        { date },
        (fetch) =>
          work(async (...path) => (await fetch(`/${path.join("/")}`)).json()),
      );

    test("every structure is made at module scope, and a RateGate waits", () =>
      withFixture(async (call) => {
        assertEquals([(await call("names")).length, await call("pass")], [
          16,
          true,
        ]);
        assertStringIncludes(
          await call("dequeueSync", "BlockingQueue"),
          "use dequeue",
        );
      }));

    test("a WorkerPool says that there are no threads", () =>
      withFixture(async (call) => {
        assertStringIncludes(await call("pool"), "this host has no threads");
      }));

    test("a mixed message goes from one request to another", () =>
      withFixture(async (call) => {
        const received = call("receive");
        assertEquals(await call("send"), null);
        assertEquals(await received, true);
      }));

    test("requests that ended at a RateGate hold up no later one", () =>
      withFixture(async (call) => {
        await Promise.all(range(10).map(() => call("abandonPass")));
        assertEquals(await call("passLater"), true);
      }));

    for (const name of ["AsyncQueue", "BlockingQueue"]) {
      test(`${name} waits and times out, within a request and across requests`, () =>
        withFixture(async (call) => {
          assertEquals(await call("within", name), ["a", "b", "c"]);
          assertStringIncludes(await call("dequeue", name, 20), "TimeoutError");
          const waiting = call("dequeue", name);
          assertStringIncludes(
            await call("dequeue", name, 100),
            "TimeoutError",
          );
          await call("enqueue", name, "first");
          assertEquals(await waiting, "first");
          const items = range(20).map(String);
          const enqueues = items.map((item) => call("enqueue", name, item));
          const received = await Promise.all(
            items.map(() => call("dequeue", name)),
          );
          assertEquals([received.sort(), await Promise.all(enqueues)], [
            items.toSorted(),
            Array(20).fill(null),
          ]);
        }));

      test(`${name} gives C the item after A waited and ended, and B enqueued`, () =>
        withFixture(async (call) => {
          await call("abandon", name);
          await call("enqueue", name, "for-c");
          assertEquals(await call("dequeue", name, 1000), "for-c");
        }));
    }

    for (const name of ["Semaphore", "SharedSemaphore", "ResourcePool"]) {
      test(`${name} serves a request when another releases, but none that has ended`, () =>
        withFixture(async (call) => {
          const holder = call("holdUntilNews", name);
          while (await call("borrow", name, 0) === true);
          await call("abandonBorrow", name);
          const waiter = call("borrow", name, 20_000);
          assertStringIncludes(await call("borrow", name, 100), "TimeoutError");
          await call("tell");
          assertEquals([await holder, await waiter], ["news", true]);
          assertEquals(await call("counts", name), [1, 0]);
        }));

      test(`${name} gets back what a request holds as it answers`, () =>
        withFixture(async (call) => {
          await call("abandonHeld", name);
          assertEquals(await call("borrow", name, 5000), true);
        }));

      test(`${name} serves requests in order, past a loop and past ended ones`, () =>
        withFixture(async (call) => {
          const calls = [call("holdThenLoop", name)];
          while (await call("borrow", name, 0) === true);
          for (const i of range(6)) {
            await call("abandonBorrow", name);
            calls.push(call("takeTurn", name, i));
            while (await call("arrivals") <= i);
          }
          await call("tell");
          await Promise.all(calls);
          assertEquals(await call("turns"), [...range(6), "loop", "loop"]);
        }));

      test(`${name} takes 20,000 calls with a timeout, on a few timers`, () =>
        withFixture(async (call) => {
          const { count, timers } = await call("crowd", name);
          assertEquals([count, timers < 100], [20_000, true]);
        }));
    }

    test("a ResourcePool's steps outlive the answer, and may begin in module scope", () =>
      withFixture(async (call) => {
        for (const _ of range(3)) assertEquals(await call("discard"), "made");
      }));

    test("a wait in module scope is refused only if it has a timeout", () =>
      withFixture(async (call) => {
        assertEquals(await call("earlyOutcomes"), [
          "rejected",
          "rejected",
          "fulfilled",
          "fulfilled",
        ]);
      }));

    test("a Semaphore lets no light call overtake a heavy one", () =>
      withFixture(async (call) => {
        const calls = [call("holdOne")];
        while ((await call("weighted")).size === 3);
        for (const [waiting, weight] of [3, 1, 1].entries()) {
          calls.push(call("weigh", "-", weight));
          let state;
          do state = await call("weighted"); while (
            state.waiting + state.grants.length <= waiting
          );
        }
        assertEquals(await call("tryOne"), false);
        await call("tell");
        await Promise.all(calls);
        assertEquals(await call("weighted"), {
          size: 3,
          waiting: 0,
          grants: [3, 1, 1],
        });
      }));

    test(
      "a Semaphore's heavy call whose request has ended holds up none for good",
      () =>
        withFixture(async (call) => {
          const holder = call("holdOne");
          while ((await call("weighted")).size === 3);
          await call("abandonHeavy");
          await Promise.all([call("weigh", "-", 1), call("weigh", "-", 2)]);
          await call("tell");
          await holder;
          const { size, waiting, grants } = await call("weighted");
          assertEquals([size, waiting, grants.sort()], [3, 0, [1, 2]]);
        }),
      30_000,
    );

    test("a ResourcePool runs steps for many requests, and expires at a later one", () =>
      withFixture(async (call) => {
        const answers = await Promise.all(range(10).map(() => call("connect")));
        assertEquals(answers, Array(10).fill(null));
        const { made } = await call("connections");
        await delay(600);
        await call("connect");
        assertEquals(await call("connections"), {
          made: made + 1,
          destroyed: made,
        });
      }));

    test("a ResourcePool that closes serves its waiters, but none that has ended", () =>
      withFixture(async (call) => {
        assertEquals(await call("closeBusyPool"), [
          "create",
          "use",
          "use",
          "destroy",
          "closed",
        ]);
        const holder = call("holdUntilNews", "ResourcePool");
        while (await call("borrow", "ResourcePool", 0) === true);
        await call("abandonBorrow", "ResourcePool");
        await call("tell");
        assertEquals([await holder, await call("close", "ResourcePool")], [
          "news",
          0,
        ]);
      }));

    test("a ResourcePool lends one request's stream to another in vain", () =>
      withFixture(async (call) => {
        await call("readPooledBody");
        assertStringIncludes(await call("readPooledBody"), "different request");
      }));

    test("the example batches the events of many requests", () =>
      withWorkerd(
        "examples/edge/worker.ts",
        { date, sinkMs: 400 },
        async (fetch, { bodies: batches }) => {
          const post = async (body) => {
            const response = await fetch("/events", { method: "POST", body });
            await response.text();
            return response.status;
          };
          const events = range(250).map((i) => `event ${i}`);
          assertEquals(
            new Set(await Promise.all(events.map(post))),
            new Set([202]),
          );
          assertEquals(await post("x".repeat(2000)), 400);
          let status;
          do status = await (await fetch("/status")).json(); while (
            status.sent.events < 250
          );
          assertEquals([
            batches.join("\n").split("\n").sort(),
            status.recent.length,
          ], [events.sort(), 10]);
          assert(batches.length < 250 && batches.mostAtOnce <= 2);
        },
      ));

    test("the example limits each key, and says when to retry", () =>
      withWorkerd("examples/edge/worker.ts", { date }, async (fetch) => {
        const post = async (key) => {
          const init = {
            method: "POST",
            body: "e",
            headers: { "X-Api-Key": key },
          };
          const response = await fetch("/events", init);
          await response.text();
          return response;
        };
        for (const _ of range(300)) assertEquals((await post("a")).status, 202);
        const { status, headers } = await post("a");
        const seconds = Number(headers.get("Retry-After"));
        assertEquals([status, seconds > 0 && seconds <= 61], [429, true]);
        assertEquals((await post("b")).status, 202);
      }));

    test("a client that leaves ends its wait, through request.signal", () =>
      withWorkerd(
        "tests/shipping/fixtures/edge.js",
        { date },
        async (fetch, { port }) => {
          await disconnect(port, "/follow/AsyncQueue", async () => {
            assertEquals(await (await fetch("/news")).json(), "waiting");
          });
          assertEquals(await (await fetch("/news")).json(), "aborted");
        },
      ));
  });
}
