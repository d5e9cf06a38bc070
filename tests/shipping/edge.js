import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { tool } from "../support/project.js";
import { range } from "../support/threads.js";
import { bundle } from "../support/bundle.js";
import { withDirectory } from "../support/scratch.js";
import { withServer } from "../support/server.js";
import { spawn as start } from "node:child_process";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { once } from "node:events";

const CONFIG = `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "main.js", esModule = embed "main.js")],
      compatibilityDate = "2026-01-01",
      compatibilityFlags = ["enable_request_signal"],
      bindings = [(name = "SINK", service = "sink")],
      globalOutbound = "sink")),
    (name = "sink", external = (address = "SINK_ADDRESS", http = ())),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
);`;

/** Calls `work` with a `fetch` for the worker, the bodies that it sent out, and its port. */
async function withWorkerd(entry, work, sinkMs = 0) {
  const code = await bundle(entry);
  const bodies = [];
  let open = 0;
  const sink = async (request) => {
    bodies.mostAtOnce = Math.max(bodies.mostAtOnce ?? 0, ++open);
    bodies.push(await request.text());
    await delay(sinkMs);
    return open--, new Response(null, { status: 204 });
  };
  await withServer(sink, (origin) => {
    const files = {
      "main.js": code,
      "config.capnp": CONFIG.replace("SINK_ADDRESS", new URL(origin).host),
    };
    return withDirectory(files, async (cwd) => {
      const args = ["serve", "config.capnp", "--control-fd=1"];
      const workerd = start(tool("workerd"), args, {
        cwd,
        stdio: ["ignore", "pipe", "inherit"],
        timeout: 25_000,
      });
      const exit = once(workerd, "exit");
      try {
        const { port } = JSON.parse(await once(workerd.stdout, "data"));
        await work(
          (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init),
          bodies,
          port,
        );
      } finally {
        workerd.kill("SIGKILL");
        await exit;
      }
    });
  });
}

function withFixture(work) {
  return withWorkerd(
    "tests/shipping/fixtures/edge.js",
    (fetch) =>
      work(async (...path) => (await fetch(`/${path.join("/")}`)).json()),
  );
}

describe("in workerd", () => {
  test("every structure is made at module scope, and a RateGate waits", () =>
    withFixture(async (call) => {
      assertEquals([(await call("names")).length, await call("pass")], [
        13,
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
      await call("send");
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
        assertStringIncludes(await call("dequeue", name, 100), "TimeoutError");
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

  for (const name of ["Semaphore", "ResourcePool"]) {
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

    test(`${name} does not get back what a request holds when it ends`, () =>
      withFixture(async (call) => {
        await call("abandonHeld", name);
        assertStringIncludes(await call("borrow", name, 200), "TimeoutError");
      }));
  }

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

  test("a ResourcePool lends one request's stream to another in vain", () =>
    withFixture(async (call) => {
      await call("readPooledBody");
      assertStringIncludes(await call("readPooledBody"), "different request");
    }));

  test("the example batches the events of many requests", () =>
    withWorkerd("examples/edge/worker.ts", async (fetch, batches) => {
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
    }, 400));

  test("the example limits each key, and says when to retry", () =>
    withWorkerd("examples/edge/worker.ts", async (fetch) => {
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
    withWorkerd("tests/shipping/fixtures/edge.js", async (fetch, _, port) => {
      const client = connect(port, "127.0.0.1");
      client.write("GET /follow/AsyncQueue HTTP/1.1\r\nHost: test\r\n\r\n");
      assertEquals(await (await fetch("/news")).json(), "waiting");
      // workerd does not notice a connection that is only half closed.
      client.resetAndDestroy();
      assertEquals(await (await fetch("/news")).json(), "aborted");
    }));
});
