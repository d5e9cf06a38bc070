import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { outputOf, script } from "../support/project.js";

describe("worker.terminate()", () => {
  // Deno's does not stop a busy worker. The explorer covers Deno.
  if (!globalThis.Bun) return;
  test("leaves no hang and no torn or repeated item", async () => {
    const output = await outputOf(
      ...script("tests/slow/programs/kills.js", "96"),
    );
    assertEquals(JSON.parse(output).kills, 96);
  });
});
