// Faults that the explorer must find: [what, scenario, file, right, wrong].
// White space in `right` matches any white space.

import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { read, ROOT, SOURCE } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";

export const PLANTED_BUGS = [
  [
    "publishing before writing",
    "spsc: hand-over",
    "spsc/_spsc_store.ts",
    "this.#cells.write(this.#cell(this.#tail), raw); return this.#publish(1);",
    "const cell = this.#cell(this.#tail); this.#publish(1); this.#cells.write(cell, raw); return true;",
  ],
  [
    "committing before writing",
    "mpmc: hand-over",
    "mpmc/_ring.ts",
    "this.#cells.write(cell, raw); if (this.#tail.commit(claim, cell, 1)) return true;",
    "if (this.#tail.commit(claim, cell, 1)) return this.#cells.write(cell, raw), true;",
  ],
  [
    "sleeping without a re-check",
    "blocking mpmc: sync both ways",
    "atomic/_condition.ts",
    "result = attempt(); if (result !== undefined) break;",
    "",
  ],
  [
    "awaiting without a re-check",
    "blocking mpmc: async both ways",
    "atomic/_condition.ts",
    "const word = this.#announce(); this.serve();",
    "this.serve(); const word = this.#announce();",
  ],
  [
    '"empty, then closed" dropping the last item',
    "blocking mpmc: the last item",
    "blocking/_waits.ts",
    "item !== undefined || !this.queue.isCompleted",
    "item !== undefined || !this.queue.isClosed",
  ],
  [
    'a false "empty" after a lost race',
    "mpmc: two consumers",
    "mpmc/_ring.ts",
    "if (this.#cursors.advance(word, 1)) return raw;",
    "return this.#cursors.advance(word, 1) ? raw : undefined;",
  ],
  [
    'a false "full" behind a stalled producer',
    "mpmc: two producers",
    "mpmc/_cursors.ts",
    "this.tail.outwait(word); continue;",
    "return word;",
  ],
  [
    "reusing the cell of a revoked producer",
    "mpmc: a slow writer is lapped",
    "mpmc/_cursors.ts",
    "this.#countLost(tail, cell);",
    "0;",
  ],
  [
    "never revoking a dead producer's claim",
    "mpmc: two producers",
    "mpmc/_tail.ts",
    "} this.revoke(word);",
    "}",
  ],
  [
    "a peek that is not validated",
    "mpmc: a slow reader is lapped",
    "mpmc/_ring.ts",
    "if (this.#cursors.headAfterReads() === word) return raw;",
    "return raw;",
  ],
  [
    "ABA on the stack",
    "stack: ABA",
    "atomic/_node_stack.ts",
    "if (this.replaceTop(this.version, all ? 0 : this.below(top))) return top;",
    "const next = all ? 0 : this.below(top); if (this.top() === top && this.replaceTop(this.version, next)) return top;",
  ],
  [
    "taking an item that is being evicted",
    "limited: evict against a consumer",
    "limited/_evicting_ring.ts",
    "if ((word & FLAGS) === 0) return word;",
    "return word;",
  ],
  [
    "reusing a page too early",
    "growable: snapshot",
    "mpmc/_page_map.ts",
    "backlog <= (count - 1) << this.#shift",
    "backlog <= count << this.#shift",
  ],
];

/** Calls `work` with the URL of a temporary copy of the library that has the bug. */
export function withBug([, , file, right, wrong], work) {
  const pattern = right.replace(/[^\w\s]/g, "\\$&").replace(/ /g, "\\s+");
  const parts = read(file).split(new RegExp(pattern));
  if (parts.length !== 2) {
    throw new Error(`${file} does not have this once: ${right}`);
  }
  return withDirectory({}, (copy) => {
    for (const path of SOURCE) {
      cpSync(join(ROOT, path), join(copy, path), { recursive: true });
    }
    writeFileSync(join(copy, file), parts.join(wrong));
    return work(pathToFileURL(join(copy, "mod.ts")).href);
  });
}
