// The names of @std/testing/bdd that the tests use, on the runtime's own runner.

const runner = await import(globalThis.Bun ? "bun:test" : "node:test");

/** The tests set their own deadlines, which the runner's must not undercut. */
const BUN_TIMEOUT = 600_000;

export function describe(name, fn) {
  runner.describe(name, fn);
}

export function it(name, fn) {
  if (globalThis.Bun) runner.it(name, fn, BUN_TIMEOUT);
  else runner.it(name, fn);
}
