import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { test } from "../support/deadline.js";
import { ROOT, script } from "../support/project.js";
import { range } from "../support/threads.js";

/** A prime near 2⁴⁸. It takes a tenth of a second or more, and far less than a timeout. */
const SLOW = 281474976710597;
/** The largest safe prime, which takes the longest. */
const SLOWEST = 9007199254740881;

async function withExample(env, work) {
  const server = spawn(...script("examples/server/main.ts"), {
    cwd: ROOT,
    env: { ...process.env, PORT: "0", WORKERS: "1", ...env },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const ended = once(server, "close");
  try {
    const origin = String(await once(server.stdout, "data")).trim();
    const get = async (n) => {
      const response = await fetch(origin + n);
      return [response.status, (await response.text()).trim()];
    };
    // After `server.kill`, Deno reports the signal in place of the exit code.
    await work(get, () => (process.kill(server.pid, "SIGTERM"), ended));
  } finally {
    server.kill("SIGKILL");
    await ended;
  }
}

describe("the server example", () => {
  test("answers, sheds load, and finishes what it accepted when it is stopped", () =>
    withExample({ CAPACITY: "2", TIMEOUT: "25000" }, async (get, stop) => {
      assertEquals(await get(360), [200, "2 2 2 3 3 5"]);
      assertEquals(await get("x"), [400, "NaN has no prime factors"]);
      const answers = range(12).map(() => get(SLOW));
      await Promise.any(
        answers.map(async (answer) => assertEquals((await answer)[0], 503)),
      );
      const [code] = await stop();
      // One that came after the signal finds the port closed.
      const statuses = (await Promise.allSettled(answers)).map(({ value }) =>
        value?.[0]
      );
      assertEquals(
        [code, statuses.filter((each) => each === 200).length >= 2],
        [0, true],
      );
    }));

  test("times requests out, and they leave their places free", () =>
    withExample({ CAPACITY: "4", TIMEOUT: "30" }, async (get) => {
      for (const _ of range(3)) {
        const answers = await Promise.all(range(4).map(() => get(SLOWEST)));
        assertEquals(answers.map(([status]) => status), [504, 504, 504, 504]);
      }
    }));
});
