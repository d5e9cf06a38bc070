import { assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { MessageChannel } from "node:worker_threads";
import { test } from "../support/deadline.js";
import { nameOf, until, withFeatures } from "../support/pools.js";
import { range } from "../support/threads.js";
import { moved } from "./helpers.js";

const ELASTIC = { minWorkers: 0, idleTimeout: 20 };
/** Bun moves no streams. */
const MOVES_STREAMS = !process.versions.bun;

function echoOn(port) {
  port.postMessage("row");
  return new Promise((resolve) => port.onmessage = ({ data }) => resolve(data));
}

describe("a WorkerPool's idle worker", () => {
  for (const kind of ["a URL", "web workers"]) {
    test(`stays until the port that it moved out is closed, with ${kind}`, () =>
      withFeatures({ ...ELASTIC, kind }, async ({ pool }) => {
        const port = await pool.run("port");
        await delay(1500);
        assertEquals([pool.liveWorkers, await echoOn(port)], [1, "row"]);
        port.close();
        await until(() => pool.liveWorkers === 0);
      }));

    test(`stays for a port that it was given, only while it listens, with ${kind}`, () =>
      withFeatures({ ...ELASTIC, kind }, async ({ pool }) => {
        const [quiet, heard] = [new MessageChannel(), new MessageChannel()];
        await pool.run("postOn", moved(quiet.port2));
        await pool.run("listenOn", moved(heard.port2));
        await delay(1500);
        assertEquals([pool.liveWorkers, await echoOn(heard.port1)], [
          1,
          "row",
        ]);
        heard.port1.close();
        await until(() => pool.liveWorkers === 0);
        quiet.port1.close();
      }));

    test(`serves what it moved out after it has retired, until the close, with ${kind}`, () =>
      withFeatures({ kind }, async ({ pool, errors }) => {
        const port = await pool.run("port");
        await pool.run("retire");
        const stream = MOVES_STREAMS
          ? await pool.run("readable", 30)
          : range(30);
        await pool.run("retire");
        await delay(1500);
        assertEquals(await echoOn(port), "row");
        assertEquals(await Array.fromAsync(stream), range(30));
        await pool.close();
        port.close();
        assertEquals(errors, []);
      }));

    if (!MOVES_STREAMS) continue;

    test(`stays until the stream that it moved out has ended, with ${kind}`, () =>
      withFeatures({ ...ELASTIC, kind }, async ({ pool }) => {
        const read = await pool.run("readable", 30);
        const cancelled = await pool.run("readable", 30);
        await delay(1500);
        assertEquals(await Array.fromAsync(read), range(30));
        await delay(400);
        assertEquals(pool.liveWorkers, 1);
        await cancelled.cancel();
        await until(() => pool.liveWorkers === 0);
      }));
  }

  for (const end of MOVES_STREAMS ? ["close", "exit"] : []) {
    test(`fails the streams that it moved out, at its ${end}`, () =>
      withFeatures({}, async ({ pool }) => {
        const { readable, writable, pair } = await pool.run("endless");
        const [reader, writer] = [readable.getReader(), writable.getWriter()];
        assertEquals((await reader.read()).value, "first");
        const write = async () => {
          for (;;) await writer.write(1);
        };
        const early = [nameOf(reader.read()), nameOf(write())];
        await (end === "close" ? pool.close() : nameOf(pool.run("exit")));
        const late = nameOf(pair.readable.getReader().read());
        for (const name of await Promise.all([...early, late])) {
          assertEquals(name, "WorkerDiedError");
        }
      }));
  }

  test("does not hold up a close for a port", () =>
    withFeatures(ELASTIC, async ({ pool }) => {
      const port = await pool.run("port");
      await pool.close();
      port.close();
      assertEquals(pool.liveWorkers, 0);
    }));

  test("does not stay for a port that the caller never gets", () =>
    withFeatures(ELASTIC, async ({ pool, words, reached, release }) => {
      const stop = new AbortController();
      nameOf(pool.run("latePort", null, stop));
      await reached(0);
      stop.abort();
      release();
      words[0] = 0;
      const stream = pool.stream("ports", 5);
      (await stream.next()).value.close();
      await reached(0, 5);
      await stream.return();
      for await (const port of pool.map("port", range(3))) {
        port.close();
        await pool.run("echo");
        break;
      }
      await until(() => pool.liveWorkers === 0);
    }));
});

describe("what is moved with a call whose task never runs", () => {
  /** Each gives a channel, and a promise for the end of what stays behind. */
  const CHANNELS = {
    port() {
      const { port1, port2 } = new MessageChannel();
      port1.on("message", () => {});
      return [port2, new Promise((resolve) => port1.on("close", resolve))];
    },
    ...MOVES_STREAMS && {
      ReadableStream() {
        const { promise, resolve } = Promise.withResolvers();
        return [new ReadableStream({ cancel: resolve }), promise];
      },
      WritableStream() {
        const { promise, resolve } = Promise.withResolvers();
        return [new WritableStream({ abort: resolve }), promise];
      },
    },
  };

  for (const [name, make] of Object.entries(CHANNELS)) {
    test(`is closed, if it is a ${name}`, () =>
      withFeatures({}, async ({ pool, reached, release }) => {
        const ends = [];
        const input = () => {
          const [channel, end] = make();
          ends.push(end);
          return moved(channel);
        };
        await assertRejects(() => pool.run("unknown", input()), TypeError);
        await pool.stream("numbers", input()).return();
        const worker = await pool.reserve();
        const held = worker.run("hold");
        await reached(0);
        for (const target of [pool, worker]) {
          const call = target.run("echo", input(), { timeout: 5 });
          assertEquals(await nameOf(call), "TimeoutError");
        }
        release();
        await Promise.all([held, ...ends]);
        const last = nameOf(pool.run("echo", input()));
        await pool.close({ timeout: 0 });
        assertEquals(await last, "WorkerDiedError");
        await Promise.all(ends);
      }));
  }
});
