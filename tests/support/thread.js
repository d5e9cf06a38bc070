// Not imported by name, or `deno test` would check its types for every worker.
const load = (path) => import(new URL(`../../${path}`, import.meta.url).href);
let sleep;

/** Retries a `try…` call until it gives something, and yields the core meanwhile. */
function until(attempt) {
  for (let tries = 0;; tries++) {
    const result = attempt();
    if (result !== undefined && result !== false) return result;
    if (tries > 100) sleep(0.01);
  }
}

self.onmessage = async ({ data: { source, args } }) => {
  try {
    ({ sleep } = await load("atomic/_backoff.ts"));
    const library = await load("mod.ts");
    const fn = (0, eval)(`(${source})`);
    self.postMessage({ result: await fn({ ...library, until }, ...args) });
  } catch (error) {
    self.postMessage({ error: `${error}\n${error?.stack}` });
  }
};
