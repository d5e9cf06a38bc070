import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { test } from "../support/deadline.js";
import { seededRandom } from "../support/seeded.js";
import { range } from "../support/threads.js";
import { CURRENT_DATE, disconnect, withWorkerd } from "../support/workerd.js";

const USES = ["permit", "lease", "enqueue", "enqueue", "dequeue", "select"];
const ENDINGS = ["awaits", "heeds", "races", "throws", "streams"];
const CLIENTS = 12;
const REQUESTS = 40;

async function runClient(client, { fetch, port, place, seed }) {
  const below = seededRandom(1000 * seed + client);
  for (const i of range(REQUESTS)) {
    const ms = below(20) === 0 ? 120 : below(6);
    const plan = [USES[below(6)], ENDINGS[below(5)], ms, client * REQUESTS + i];
    const path = `/${place}/${plan.join("/")}`;
    if (below(3) === 0) await disconnect(port, path, () => delay(below(15)));
    else await (await fetch(path)).text();
  }
}

describe("a seeded mix of requests that end in every way", () => {
  const settings = [
    ["worker", CURRENT_DATE],
    ["worker", "2026-01-01"],
    ["object", CURRENT_DATE],
  ];
  for (const [seed, [place, date]] of settings.entries()) {
    const options = { date, durableClass: "Room", isQuiet: true };
    test(`loses nothing, in the ${place}, at the date ${date}`, () =>
      withWorkerd(
        "tests/shipping/fixtures/edge_mix.js",
        options,
        async (fetch, { port }) => {
          const setting = { fetch, port, place, seed };
          await Promise.all(range(CLIENTS).map((i) => runClient(i, setting)));
          assertEquals(await (await fetch(`/${place}/report`)).json(), {
            most: [3, 3, 3],
            held: [0, 0, 0],
            free: 3,
            lost: [],
            repeated: 0,
            hasMovedItems: true,
          });
          assertEquals(await (await fetch(`/${place}/faults`)).json(), []);
        },
      ));
  }
});
