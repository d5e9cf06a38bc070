import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { headlinesOf } from "../../bench/report.ts";
import {
  activities,
  blobs,
  orders,
  payments,
  strings,
} from "../../bench/threaded/messages.ts";
import { test } from "../support/deadline.js";
import { outputOf, script } from "../support/project.js";
import { range } from "../support/threads.js";

describe("the benchmarks", () => {
  test("accept a copy of each message, and not its neighbour", () => {
    const payloads = [payments(), orders(), activities(), blobs(), strings(64)];
    for (const { make, is } of payloads) {
      for (const i of range(200)) {
        assert(is(structuredClone(make(i)), i));
        assert(!is(make(i + 1), i));
      }
    }
  });

  test("show the fastest of a headline's peers", () => {
    const against = (peer, cost) => ({ peer, ours: [1], theirs: [cost] });
    const peers = [against("a", 9), against("b, tuned", 4), against("c", 2)];
    const row = { title: "Work", headline: "a or b" };
    assertEquals(headlinesOf([{ row, byRuntime: [peers] }]), [
      { title: "Work", peer: "a or b", ratios: [4] },
    ]);
  });

  test("merge the rows of a group by their geometric mean, and show the worst", () => {
    const results = [2, 8].map((cost) => ({
      row: { title: `${cost}`, headline: "a", group: "Both" },
      byRuntime: [[{ peer: "a", ours: [1], theirs: [cost] }]],
    }));
    assertEquals(headlinesOf(results), [
      { title: "Both", peer: "a", ratios: [4], worst: [2] },
    ]);
  });

  test("measure a row against each of its peers", async () => {
    const comparisons = JSON.parse(
      await outputOf(
        ...script("bench/threaded/measure.ts", "fields", "--smoke"),
      ),
    );
    assertEquals(
      comparisons.map((
        { peer, ours, theirs },
      ) => [peer, ours[0] * theirs[0] > 0]),
      [["postMessage", true], ["msgpackr as `custom`", true]],
    );
  });
});
