import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { createHash } from "node:crypto";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { WorkerPool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { execute, outputOf, read, ROOT, script } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { range } from "../support/threads.js";

const sha256 = (data) => createHash("sha256").update(data).digest("hex");

function hash(cwd, ...args) {
  return execute(...script("examples/hash/main.ts", ...args), {
    env: { INIT_CWD: cwd },
  });
}

describe("the hashing example", () => {
  test("hashes the library's source by default", async () => {
    const { code, stdout, stderr } = await hash(ROOT);
    assertStringIncludes(stdout, `${sha256(read("mod.ts"))}  mod.ts\n`);
    assertStringIncludes(
      stderr,
      `Hashed ${stdout.split("\n").length - 1} files`,
    );
    assertEquals(code, 0);
  });

  test("takes a file, -- and --help, and reports a device", async () => {
    const { code, stdout, stderr } = await hash(
      ROOT,
      "--",
      "mod.ts",
      "/dev/null",
    );
    assertEquals([code, stdout], [1, `${sha256(read("mod.ts"))}  mod.ts\n`]);
    assertStringIncludes(
      stderr,
      "/dev/null: not a regular file\nHashed 1 file,",
    );
    assertStringIncludes((await hash(ROOT, "--help")).stdout, "Arguments");
  });

  test("gets a worker's failure back as an Error", () =>
    withDirectory({}, async (root) => {
      const pool = new WorkerPool(
        new URL("../../examples/hash/tasks.ts", import.meta.url),
        { workers: 1 },
      );
      const path = join(root, "gone");
      const { error, ...job } = await pool.run("hash", path);
      await pool.close();
      assert(error instanceof Error);
      assertEquals([error.code, job], ["ENOENT", { path }]);
    }));

  test("prints lines as sha256sum does, and goes on past what it cannot read", () =>
    withDirectory({}, async (root) => {
      mkdirSync(join(root, "in/many"), { recursive: true });
      const many = range(1000, 1000).map((n) => [`many/${n}`, `${n}`]);
      const files = [
        ["a\\b\nc", "odd"],
        ["empty", ""],
        ["large", "x".repeat(3_000_001)],
        ...many,
        ["日本 語", "\ufeff\r\n"],
      ];
      for (const [name, text] of files) {
        writeFileSync(join(root, "in", name), text);
      }
      await outputOf("sh", ["-c", `: > "in/$(printf 'lat\\351n')"`], {
        cwd: root,
      });
      symlinkSync("nowhere", join(root, "in/dangling"));
      symlinkSync(".", join(root, "in/loop"));
      const { code, stdout, stderr } = await hash(root, "in", "missing");
      const lines = files.map(([name, text]) =>
        `${sha256(text)}  in/${name}\n`
      );
      assertEquals(
        stdout,
        lines.with(0, `\\${sha256("odd")}  in/a\\\\b\\nc\n`).join(""),
      );
      assert(
        /in\/dangling: ENOENT.*name is not UTF-8.*missing: ENOENT.*3 failed/s
          .test(stderr),
        stderr,
      );
      assertEquals(code, 1);
    }));
});
