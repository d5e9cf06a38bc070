import { assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { outputOf } from "../support/project.js";
import { range } from "../support/threads.js";
import { bundle } from "../support/bundle.js";
import { withServer } from "../support/server.js";
import process from "node:process";
import { chromium } from "playwright-core";

const ISOLATED = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};
const FLAGS = [
  "--autoplay-policy=no-user-gesture-required",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-gpu",
  "--disable-quic",
  "--disable-sync",
  "--no-first-run",
];

/** Calls `work` with a function that calls one of the fixture's, in the page. */
async function withPage(headers, work) {
  const code = await bundle("tests/shipping/fixtures/browser.js");
  const site = ({ url }) => {
    const [body, type] = url.endsWith(".js")
      ? [code, "text/javascript"]
      : ['<script type="module" src="/browser.js"></script>', "text/html"];
    return new Response(body, {
      headers: { ...headers, "Content-Type": type },
    });
  };
  const executablePath = process.env.CHROMIUM ??
    (await outputOf("which", ["chromium"])).trim();
  await withServer(site, async (origin) => {
    const browser = await chromium.launch({ executablePath, args: FLAGS });
    try {
      const tab = await browser.newPage();
      await tab.goto(origin);
      await work((...call) =>
        tab.evaluate(([name, ...args]) => globalThis.page[name](...args), call)
      );
    } finally {
      await browser.close();
    }
  });
}

describe("in Chromium", () => {
  test(
    "the main thread and a worker exchange strings and structs",
    () =>
      withPage(ISOLATED, async (call) => {
        const items = range(500).map((i) => `\ufeff😀 ${i}`);
        for (const backing of ["mpmc", "spsc", "growable"]) {
          assertEquals(
            await call("exchange", items, backing),
            items.map((text) => ({ text, length: text.length })),
          );
        }
        assertStringIncludes(await call("block"), "use dequeue");
      }),
    60_000,
  );

  test(
    "a mixed message goes to a worker and back",
    () =>
      withPage(ISOLATED, async (call) => {
        assertEquals(await call("echo", 50), 50);
      }),
    60_000,
  );

  test(
    "an AudioWorklet reads floats from an SpscRing",
    () =>
      withPage(ISOLATED, async (call) => {
        assertEquals(await call("audio", 20_000), [
          20_000,
          0,
          "undefined",
          "undefined",
        ]);
      }),
    60_000,
  );

  test(
    "a page that is not isolated has the local structures, and is told the headers",
    () =>
      withPage({}, async (call) => {
        assertEquals(await call("local"), ["a", [1], true]);
        const message = await call("shared");
        for (const header of Object.entries(ISOLATED)) {
          assertStringIncludes(message, header.join(": "));
        }
      }),
    60_000,
  );
});
