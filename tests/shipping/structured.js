import { assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { execute, outputOf, tool } from "../support/project.js";
import { bundle } from "../support/bundle.js";
import { withDirectory } from "../support/scratch.js";

const CONFIG = `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (services = [(name = "main", worker = (
  modules = [(name = "main.js", esModule = embed "main.js")],
  compatibilityDate = "2026-01-01"))]);`;

const REPORT = "console.log(`Faults: ${JSON.stringify(fixture.faults())}`)";

function fixture() {
  return bundle(
    "tests/shipping/fixtures/structured.js",
    "--format=iife",
    "--global-name=fixture",
  );
}

describe("structured carries values and refuses platform objects", () => {
  test("on Node", async () => {
    const files = { "main.mjs": `${await fixture()}; ${REPORT}` };
    await withDirectory(files, async (cwd) => {
      const output = await outputOf("node", ["main.mjs"], { cwd });
      assertStringIncludes(output, "Faults: []");
    });
  });

  test("in workerd", async () => {
    const files = {
      "main.js": `${await fixture()}; export default { test() { ${REPORT} } }`,
      "config.capnp": CONFIG,
    };
    await withDirectory(files, async (cwd) => {
      const args = ["test", "config.capnp"];
      const { stdout, stderr } = await execute(tool("workerd"), args, { cwd });
      assertStringIncludes(stdout + stderr, "Faults: []");
    });
  });
});
