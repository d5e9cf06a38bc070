// The codecs' tests again, on a host that refuses generated code. That holds for a whole
// thread, so they run in a process of their own.

import { assertStringIncludes } from "@std/assert";
import process from "node:process";
import { test } from "../support/deadline.js";
import { execute } from "../support/project.js";

const FLAGS = globalThis.Bun
  ? []
  : ["-A", "--no-check", "--import-map", "tests/adapter/import_map.json"];

test("the codecs pass their tests without generated code", async () => {
  const args = ["test", ...FLAGS, "./tests/codec/programs/plain_loops.js"];
  const { code, stdout, stderr } = await execute(process.execPath, args);
  assertStringIncludes(`${stdout}${stderr}exit ${code}`, "exit 0");
});
