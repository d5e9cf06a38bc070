// Runs the tests of the codecs, limits, pools and channels in workerd, from their source.

import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { join } from "node:path";
import { test } from "../support/deadline.js";
import { ROOT } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { CURRENT_DATE, withWorkerd } from "../support/workerd.js";

const FILES = [
  "blocking/async_queue",
  "blocking/pipe",
  "blocking/rendezvous",
  "blocking/select",
  "blocking/select_enqueue",
  "blocking/select_model",
  "codec/codecs",
  "codec/typed",
  "contracts/closing",
  "contracts/limits",
  "contracts/limits_model",
  "contracts/queue",
  "contracts/queue_model",
  "contracts/waiting",
  "contracts/waiting_model",
  "limited/keyed_rate_gate",
  "limited/keyed_rate_gate_model",
  "limited/limited_queue",
  "limited/rate_gate",
  "limited/semaphore",
  "pool/object_pool",
  "pool/resource_pool",
  "pool/resource_pool_failures",
  "pool/resource_pool_model",
  "pool/resource_pool_steps",
  "pool/shared_pool",
];

/** The names of the tests that need what workerd lacks, and cannot say so by an error. */
const LEFT_OUT = [
  /selectSync|from a callback of the case/, // A thread that may block.
  /sockets that a server drops/, // A listening socket.
  /in the console/, // Deno's or Bun's `inspect`.
];
/** The errors of the others that do. */
const EXCUSED = [
  /Worker is not defined|this thread may not block|child_process\.execFile/,
  /no such file.*\.ts/, // The source, to plant a bug in.
  /: 0 turns/, // Yielding by the clock. This is its test's last check.
];
const isAmong = (patterns, text) => patterns.some((it) => it.test(text));

const FLAGS = [
  "--alias:@std/assert=./tests/adapter/assert.js",
  "--alias:@std/testing/bdd=./tests/adapter/workerd/bdd.js",
  "--alias:node:vm=./tests/adapter/workerd/vm.js",
  '--define:import.meta.url="file:///tests/support/"',
  "--keep-names",
  "--platform=node",
  '--banner:js=const require = process.getBuiltinModule("module").createRequire("/");',
];

function withTests(file, work) {
  const pathOf = (name) => JSON.stringify(join(ROOT, "tests", name));
  const entry = `import { runnerOf } from ${pathOf("adapter/workerd/bdd.js")};
    export default runnerOf(() => import(${pathOf(`${file}_test.js`)}));`;
  const options = { date: CURRENT_DATE, flags: FLAGS };
  return withDirectory(
    { "entry.js": entry },
    (root) => withWorkerd(join(root, "entry.js"), options, work),
  );
}

describe("in workerd", () => {
  for (const file of FILES) {
    test(
      `${file}_test.js passes, where it needs no thread`,
      () =>
        withTests(file, async (fetch) => {
          const names = await (await fetch("/")).json();
          const failures = [];
          let passes = 0;
          for (const [index, name] of names.entries()) {
            if (isAmong(LEFT_OUT, name)) continue;
            const error = await (await fetch(`/${index}`)).json();
            if (error === null) passes++;
            else if (!isAmong(EXCUSED, error)) failures.push([name, error]);
          }
          assertEquals(failures, []);
          assert(passes > 0);
        }),
      30_000,
    );
  }
});
