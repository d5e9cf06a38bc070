import { assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { inPage, ISOLATED } from "../support/pages.js";
import { range } from "../support/threads.js";

const SLOW = 90_000;
/** Without it, WebKit's own browser gives even an isolated page no shared memory. */
const SHARED = { JSC_useSharedArrayBuffer: "1" };

function callIn(browser, headers, env, calls) {
  return inPage(browser, "browser.js", calls, { headers, env });
}

for (const browser of ["Chromium", "Firefox", "WebKit"]) {
  describe(`in ${browser}`, () => {
    test(
      "a page and its workers exchange items, and a pool runs tasks",
      async () => {
        const items = range(500).map((i) => `\ufeff😀 ${i}`);
        const records = items.map((text) => ({ text, length: text.length }));
        const [blocked, ...results] = await callIn(browser, ISOLATED, SHARED, [
          ["block"],
          ...["mpmc", "spsc", "growable"].map((
            each,
          ) => ["exchange", items, each]),
          ["echo", 50],
          ["faults"],
          ["pool"],
        ]);
        assertStringIncludes(blocked, "use dequeue");
        assertEquals(results, [records, records, records, 50, [], [
          [2, 4, 6],
          "TimeoutError",
          "WorkerDiedError",
          "WorkerDiedError",
          [14, 14],
          "WorkerDiedError",
        ]]);
      },
      SLOW,
    );

    test(
      "a page and its worker choose between queues, and close a SharedPool",
      async () => {
        assertEquals(
          await callIn(browser, ISOLATED, SHARED, [["choose", 500]]),
          [[
            500 * 499 / 2,
            "Cannot select: all queues are closed and empty",
            "Cannot acquire: the pool is closed (enough)",
            "Cannot call selectSync: this thread may not block; use select",
          ]],
        );
      },
      SLOW,
    );

    test(
      "a page that is not isolated has the local structures, and is told the headers",
      async () => {
        const [local, message] = await callIn(browser, {}, {}, [["local"], [
          "shared",
        ]]);
        assertEquals(local, ["a", [1], true]);
        for (const header of Object.entries(ISOLATED)) {
          assertStringIncludes(message, header.join(": "));
        }
      },
      SLOW,
    );
  });
}

describe("in one browser", () => {
  test(
    "a pool streams, calls back, and tells when a stopped task's input is free",
    async () => {
      const texts = range(40).map((i) => [`${i}${i}`, 2000 * i]).join();
      assertEquals(await callIn("Chromium", ISOLATED, SHARED, [["talk"]]), [[
        texts,
        "input",
      ]]);
    },
    SLOW,
  );

  test(
    "a pool carries shared memory, objects of the platform and what moves",
    async () => {
      const calls = [["carry", 1], ["carry", 2]];
      assertEquals(await callIn("Chromium", ISOLATED, SHARED, calls), [[], []]);
    },
    SLOW,
  );

  test(
    "a schema works where eval is forbidden, and tries it once",
    async () => {
      const headers = {
        ...ISOLATED,
        "Content-Security-Policy": "script-src 'self'",
      };
      const rows = [{ id: 1 }, { id: 2, note: "é" }];
      const calls = [["roundTrip", rows], ["roundTrip", []], ["violations"]];
      assertEquals(
        await inPage("Chromium", "strict_page.js", calls, { headers }),
        [rows, [], 1],
      );
    },
    SLOW,
  );

  test("an AudioWorklet reads floats from an SpscRing", async () => {
    assertEquals(
      await callIn("Chromium", ISOLATED, {}, [["audio", 20_000]]),
      [[20_000, 0, "undefined", "undefined"]],
    );
  }, SLOW);

  test(
    "an isolated page is told that its browser has no shared memory",
    async () => {
      const [message] = await callIn("WebKit", ISOLATED, {}, [["shared"]]);
      assertStringIncludes(message, "this browser has none");
    },
    SLOW,
  );
});
