// The names of @std/testing/bdd that the tests use, for workerd, which has no runner.
// The worker lists the tests at `/`, and runs each in a request of its own.

const tests = [];
const suites = [];

export function describe(name, fn) {
  suites.push(name);
  fn();
  suites.pop();
}

export function it(name, fn) {
  tests.push({ name: [...suites, name].join(": "), fn });
}

/** `load` imports the tests. Module scope is too early: fake timers set a real one. */
export function runnerOf(load) {
  async function fetch(request) {
    await load();
    const index = new URL(request.url).pathname.slice(1);
    if (index === "") return Response.json(tests.map(({ name }) => name));
    try {
      await tests[index].fn();
      return Response.json(null);
    } catch (error) {
      const causes = [error, error?.cause].filter(Boolean);
      return Response.json(causes.map((it) => it.stack ?? `${it}`).join("\n"));
    }
  }
  return { fetch };
}
