import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { outputOf } from "../support/project.js";
import { bundle } from "../support/bundle.js";
import { withDirectory } from "../support/scratch.js";
import { join } from "node:path";

/** Runs on Node, which evaluates the file in the edge runtime's sandbox. */
const HOST = `
  const { EdgeRuntime } = require("edge-runtime");
  const code = require("node:fs").readFileSync(process.argv[1], "utf8");
  new EdgeRuntime().evaluate(code + "; fixture.run()")
    .then((result) => console.log(JSON.stringify(result)));`;

describe("in Vercel's edge runtime", () => {
  test("both queues deliver, wait and let a timer end a busy loop", async () => {
    const code = await bundle(
      "tests/shipping/fixtures/vercel.js",
      "--format=iife",
      "--global-name=fixture",
    );
    const output = await withDirectory(
      { "main.js": code },
      (directory) => outputOf("node", ["-e", HOST, join(directory, "main.js")]),
    );
    const each = { item: 7, isWhole: true, loop: "AbortError" };
    assertEquals(JSON.parse(output), {
      globals: ["undefined", "undefined"],
      queues: [each, each],
    });
  });
});
