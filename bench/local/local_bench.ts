import { CASES, ITEMS } from "./cases.ts";

const missing = new Set<string>();
for (const { title, contenders } of Object.values(CASES)) {
  const group = `${title}: ${ITEMS} items`;
  for (const [index, [name, setup]] of contenders.entries()) {
    try {
      // Not wrapped: Deno awaits only a function that is declared `async`.
      Deno.bench({ name, group, baseline: index === 1 }, await setup());
    } catch (error) {
      if ((error as { code?: string }).code !== "ERR_MODULE_NOT_FOUND") {
        throw error;
      }
      missing.add(name);
    }
  }
}
for (const name of missing) {
  console.log(`${name} is left out, as it is not installed: run npm ci.`);
}
