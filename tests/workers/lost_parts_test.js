import { assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { pathToFileURL } from "node:url";
import { Port } from "../../workers/protocol/mod.ts";
import { test } from "../support/deadline.js";
import {
  nameOf,
  withFeatures,
  withModule,
  withPool,
} from "../support/pools.js";
import { ROOT } from "../support/project.js";
import { moved } from "./helpers.js";

describe("an answer whose port loses a part", () => {
  test("fails its own call alone", () =>
    withModule(
      `import { Port } from "${pathToFileURL(ROOT)}workers/protocol/mod.ts";
      const { post } = Port.prototype;
      let posts = 0;
      Port.prototype.post = function (...args) {
        if (++posts !== 2) post.apply(this, args);
      };
      await WorkerPool.serve({ blob: (text) => new Blob([text]) });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          const texts = [..."abcd"].map((text) =>
            nameOf(pool.run("blob", text).then((blob) => blob.text()))
          );
          assertEquals(await Promise.all(texts), ["a", "TypeError", "c", "d"]);
        }),
    ));
});

describe("an input whose port throws as it is read", () => {
  test("fails its own call alone", () =>
    withModule(
      `const { getBuiltinModule } = process;
      const threads = getBuiltinModule("worker_threads");
      function receiveMessageOnPort(port) {
        const received = threads.receiveMessageOnPort(port);
        const envelope = received?.message[0].get?.(0) ?? received?.message;
        if (envelope?.at(-1)?.values?.[0].size === 3) throw new Error("unreadable");
        return received;
      }
      process.getBuiltinModule = (name) =>
        name === "worker_threads" ? { ...threads, receiveMessageOnPort } : getBuiltinModule(name);
      await WorkerPool.serve({ text: (blob) => blob.text() });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          // The module spoils those with three letters.
          const texts = ["a", "two", "six", "d"].map((text) =>
            pool.run("text", new Blob([text])).catch(String)
          );
          const lost =
            "TypeError: Cannot read the task's input: its port lost a part";
          assertEquals(await Promise.all(texts), ["a", lost, lost, "d"]);
        }),
    ));
});

describe("a moved input that its port refuses after all", () => {
  test("fails its own call alone, and frees its worker", () =>
    withFeatures({}, async ({ pool }) => {
      const name = await pool.run("name");
      const { post } = Port.prototype;
      Port.prototype.post = function (message, options) {
        if (options?.transfer) throw new Error("closed");
        post.call(this, message, options);
      };
      try {
        const call = () => pool.run("echo", moved(new ArrayBuffer(8)));
        await assertRejects(call, TypeError, "closed");
      } finally {
        Port.prototype.post = post;
      }
      assertEquals(await pool.run("name"), name);
    }));
});
