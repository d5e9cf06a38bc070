import { assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { inPage } from "../support/pages.js";

const SLOW = 90_000;
const RED = [255, 0, 0, 255];

const lost = (what) => `TypeError: Cannot read ${what}: its port lost a part`;

describe("a pool in a page", () => {
  for (const browser of ["Chromium", "Firefox"]) {
    test(
      `copies and moves images in ${browser}, as they were at the call`,
      async () => {
        const calls = [["images", 1], ["images", 2]];
        for (const result of await inPage(browser, "platform.js", calls)) {
          assertEquals(result.pixels ?? result, Array(5).fill(RED));
          assertEquals(result.widthsAfterMove, [0, 0]);
          assertStringIncludes(
            result.unlisted,
            "list it in WorkerPool.transfer",
          );
        }
      },
      SLOW,
    );
  }

  test(
    "carries the platform's other objects, and refuses what that does",
    async () => {
      assertEquals(await inPage("Chromium", "platform.js", [["others"]]), [[
        4,
        "text",
        true,
        "TypeError: Cannot encode structured(): the task's input holds an instance of URL, at value.url",
        8,
      ]]);
    },
    SLOW,
  );

  for (const workers of [1, 2]) {
    test(
      `closes the frames that no code gets, with ${workers} workers`,
      async () => {
        const calls = [["openFrames", workers]];
        const [counts] = await inPage("Chromium", "platform.js", calls);
        const open = Object.entries(counts).filter(([, count]) => count > 0);
        assertEquals(open, [["a delivered result", 1]]);
      },
      SLOW,
    );
  }

  for (const how of ["null", "dropped"]) {
    test(`fails only the call whose message is ${how}`, async () => {
      // The fixture spoils those with three letters.
      const texts = ["a", "two", "c", "end"];
      const outcomes = (what) => ["a", lost(what), "c", lost(what)];
      const inputs = [
        "the task's input",
        "the task's input",
        "the callback's result",
      ].flatMap(outcomes);
      const calls = [
        ["lostResults", how, texts],
        ["lostInputs", how, texts, 1],
        ["lostInputs", how, texts, 2],
      ];
      assertEquals(await inPage("Chromium", "platform.js", calls), [
        outcomes("what a task sent"),
        inputs,
        inputs,
      ]);
    }, SLOW);
  }

  test(
    "says that its data could not be read, if that is too deep",
    async () => {
      const calls = [["deepData", 100], ["deepData", 1500]];
      const [shallow, deep] = await inPage("Chromium", "platform.js", calls);
      assertEquals(shallow, "started");
      assertStringIncludes(deep, "the pool's data could not be read");
    },
    SLOW,
  );

  test("runs with cookies blocked, and so without locks", async () => {
    const options = { blocksCookies: true };
    assertEquals(
      await inPage("Chromium", "platform.js", [["withoutLocks"]], options),
      [["SecurityError", "started", "dropped"]],
    );
  }, SLOW);
});
