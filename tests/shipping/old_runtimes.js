import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { outputOf, ROOT } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { join } from "node:path";

const SLOW = 200_000;
const OLDEST = [
  ["@deno/linux-x64-glibc", "2.5.7", "deno", "run", "-A"],
  ["@oven/bun-linux-x64-baseline", "1.3.14", "bin/bun"],
];

describe("the oldest runtimes", () => {
  for (const [name, version, binary, ...flags] of OLDEST) {
    test(
      `${name} ${version} wakes waits, fires timers and runs a pool`,
      () =>
        withDirectory({ "package.json": "{}" }, async (cwd) => {
          const install = ["install", "--no-audit", `${name}@${version}`];
          await outputOf("npm", install, { cwd, timeout: SLOW });
          const output = await outputOf(
            join(cwd, "node_modules", name, binary),
            [...flags, join(ROOT, "tests/shipping/fixtures/short_run.js")],
          );
          assertEquals(JSON.parse(output), {
            trips: 100,
            timeout: "TimeoutError",
            signal: "TimeoutError",
            pool: [1, 2, "TimeoutError", "WorkerDiedError", "WorkerDiedError", [
              3,
              3,
            ], [4, 5]],
          });
        }),
      SLOW,
    );
  }
});
