import { CASES, ITEMS } from "./cases.ts";

for (const { title, contenders } of Object.values(CASES)) {
  const group = `${title}: ${ITEMS} items`;
  for (const [index, [name, setup]] of contenders.entries()) {
    // Not wrapped: Deno awaits only a function that is declared `async`.
    Deno.bench({ name, group, baseline: index === 1 }, setup());
  }
}
