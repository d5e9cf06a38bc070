import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import * as library from "../../mod.ts";
import { bundle } from "../support/bundle.js";
import { test } from "../support/deadline.js";
import { withDirectory } from "../support/scratch.js";

describe("a second copy of the library", () => {
  test("is named where its queues and codecs are refused, and its handles work", async () => {
    const code = await bundle("mod.ts", "--minify");
    await withDirectory({ "copy.mjs": code }, async (root) => {
      const copy = await import(pathToFileURL(join(root, "copy.mjs")));
      const theirs = new copy.BlockingQueue({ capacity: 1 });
      for (const queue of [theirs, new copy.AsyncQueue()]) {
        await assertRejects(
          () => library.select([queue]),
          TypeError,
          "a second copy",
        );
      }
      const codec = copy.codecs.int32;
      for (
        const use of [
          () => new library.BlockingQueue({ capacity: 1, codec }),
          () => library.codecs.struct({ codec }),
        ]
      ) {
        assertThrows(use, TypeError, "a second copy");
      }
      theirs.tryEnqueue(1);
      assertEquals(library.BlockingQueue.attach(theirs.handle).tryDequeue(), 1);
    });
  });
});
