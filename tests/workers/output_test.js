import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { test } from "../support/deadline.js";
import { KINDS, runMain } from "../support/pools.js";
import { ROOT } from "../support/project.js";
import { range } from "../support/threads.js";

for (const kind of Object.keys(KINDS)) {
  describe(`a WorkerPool's output, with ${kind}`, () => {
    test("has what a task printed once its call has settled", async () => {
      for (const end of ["", "process.exit(0)"]) {
        const { stdout } = await runMain(
          `import { KINDS } from "${pathToFileURL(ROOT)}tests/support/pools.js";
          const pool = new WorkerPool(KINDS["${kind}"](new URL(TASKS)), { workers: 1 });
          for (let i = 0; i < 50; i++) await pool.run("print", "" + i);
          for (let i = 50; i < 100; i++) pool.runSync("print", "" + i);
          ${
            end || (kind === "web workers" && process.versions.deno
              ? "pool.close()"
              : "")
          }`,
        );
        assertEquals(stdout, `${range(100).join("\n")}\n`);
      }
    });
  });
}
