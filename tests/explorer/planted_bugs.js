// Faults that the explorer must find: [what, scenario, file, right, wrong], and
// for some, what it must say.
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
    "sleeping without a re-check",
    "blocking mpmc: sync both ways",
    "wait/_shared_line.ts",
    "result = inTurn(); if (result !== undefined) break;",
    "",
  ],
  [
    "awaiting without a re-check",
    "blocking mpmc: async both ways",
    "wait/_shared_line.ts",
    "const word = this.events.announce(); this.serve();",
    "this.serve(); const word = this.events.announce();",
  ],
  [
    '"empty, then closed" dropping the last item',
    "blocking mpmc: the last item",
    "blocking/_core.ts",
    "failIfCompleted(): undefined { if (!this.isCompleted)",
    "failIfCompleted(): undefined { if (!this.isClosed)",
  ],
  [
    "a select that sleeps on one queue only",
    "blocking mpmc: select against a taker",
    "blocking/select.ts",
    "? core.isReadable()",
    "? choices[0]!.core.isReadable()",
  ],
  [
    "a select that takes from both queues",
    "blocking mpmc: select, two producers",
    "blocking/select.ts",
    "isItsTurn && selection.attempt(choice);",
    "selection.attempt(choice); selection.attempt(choices.at(-1)!);",
  ],
  [
    "a select that trusts the room which it has seen",
    "blocking mpmc: rival selects add",
    "blocking/_selection.ts",
    'core.put(item, "may evict") || undefined',
    'core.isWritable() && [core.put(item, "may evict")].length > 0 || undefined',
  ],
  [
    "a select that sees a closed queue's last item, and looks no further",
    "blocking mpmc: select loses the last item",
    "blocking/select.ts",
    "if (selected || !Selection.isOver(choice)) return selected;",
    "if (mayBeReady || !Selection.isOver(choice)) return selected;",
  ],
  [
    "sleeping on the doorbell without a re-check",
    "blocking mpmc: selectSync is woken",
    "wait/_doorbell.ts",
    "const before = attempt();",
    "const before = undefined;",
  ],
  [
    "ringing the doorbell before forgetting the request",
    "blocking mpmc: selectSync beside a sleeper",
    "wait/_event_count.ts",
    "Atomics.store(this.#words, this.#index + 1, 0); doorbell.notify();",
    "doorbell.notify(); Atomics.store(this.#words, this.#index + 1, 0);",
  ],
  [
    "closing a pool without waking its waiters",
    "pool: close against a waiting acquire",
    "wait/_closable_line.ts",
    "markClosed(); this.events.notifyAll();",
    "markClosed();",
  ],
  [
    "a release that opens a closed pool",
    "pool: close against a release",
    "atomic/_chain_list.ts",
    "(first ^ 1) | (top & CLOSED)",
    "first ^ 1",
  ],
  [
    "swapping before writing",
    "mpmc: hand-over",
    "mpmc/_ring.ts",
    "this.#cells.write(cell, raw); } // An eviction is a dequeue and an enqueue at once: the slot stays full, a lap on. const turn = (word & ~none) + (word & full ? this.#lap : full); if (!this.#swap(at, word, turn | (cell ^ at))) continue;",
    "} const turn = (word & ~none) + full; if (!this.#swap(at, word, turn | (cell ^ at))) continue; this.#cells.write(cell, raw);",
  ],
  [
    'a false "empty" after a lost race',
    "mpmc: two consumers",
    "mpmc/_ring.ts",
    "if (this.#take(word)) return raw;",
    "return this.#take(word) ? raw : undefined;",
  ],
  [
    "trusting a stale guess of the tail",
    "mpmc: two producers",
    "mpmc/_ring.ts",
    "if (this.#isEnd(this.#tail, before, word, this.#full)) return word;",
    "if (!(word & this.#full) || this.#isEnd(this.#tail, before, word, this.#full)) return word;",
  ],
  [
    "spinning for a spare that is lent",
    "mpmc: two producers",
    "mpmc/_ring.ts",
    "return this.#borrowElsewhere();",
    "return this.#borrow();",
    "not lock-free",
  ],
  [
    "napping once for a spare that is lent",
    "mpmc: two producers",
    "mpmc/_ring.ts",
    "return this.#borrowElsewhere();",
    "Atomics.wait(this.#words, CLOSING, 0, 10); return this.#borrowElsewhere();",
    "not lock-free",
  ],
  [
    "keeping the spare of a refused item",
    "mpmc: refused with a spare in hand",
    "mpmc/_ring.ts",
    "if (cell !== none) this.#giveBack(cell);",
    "",
    "room was lost",
  ],
  [
    "a peek that is not validated",
    "mpmc: a slow reader is lapped",
    "mpmc/_ring.ts",
    "if (this.#afterReads(this.#head) === word) return raw;",
    "return raw;",
  ],
  [
    "reading the evicted cell once it is spare",
    "limited: two evictors",
    "mpmc/_ring.ts",
    "const raw = this.#cells.read(cell); this.#giveBack(cell);",
    "this.#giveBack(cell); const raw = this.#cells.read(cell);",
  ],
  [
    "leaving a ring that has just got its last item",
    "growable: two producers, one grows it",
    "mpmc/_growing_ring.ts",
    "if (this.#ring(this.#out).size() === 0) this.#out++;",
    "this.#out++;",
  ],
  [
    "a close that does not seal",
    "blocking mpmc: close against the last item",
    "mpmc/_ring.ts",
    "word, word | this.#sealed",
    "word, word",
  ],
  [
    "ABA on the stack",
    "stack: ABA",
    "atomic/_register.ts",
    "this.version + 1",
    "this.version",
  ],
  [
    "a double free",
    "mpmc: long clear",
    "store/_store.ts",
    "if (latest !== undefined) discard?.(latest);",
    "discard?.(raw);",
  ],
  [
    "a read after free",
    "mpmc: long rivals",
    "store/_overflow.ts",
    "try { return this.follow(raw); } finally { this.chunks.free(this.#inHand); }",
    "this.chunks.free(raw); return this.follow(raw);",
  ],
  [
    "a peek at a chain that was freed",
    "mpmc: a long peek is lapped",
    "store/_overflow.ts",
    "if (inner.peek() !== undefined && inner.ticket() === ticket) return copy;",
    "return copy;",
  ],
  [
    "keeping the chain of a refused item",
    "mpmc: long refusals",
    "store/_overflow.ts",
    "if (result === false) this.#discard(cell);",
    "",
    "room was lost",
  ],
  [
    "not waking a producer that waits for bytes in hand",
    "blocking limited: two wait for bytes",
    "store/_overflow.ts",
    "if (isPointer(cell)) this.#plan.waiters?.onFreed();",
    "",
  ],
  [
    "not counting a zero that passes",
    "group: the count touches zero and rises again",
    "blocking/wait_group.ts",
    "if (state >> 32n !== start >> 32n) return VOID;",
    "if ((state & COUNT) === 0n) return VOID;",
  ],
  [
    "not waking those who wait for a zero",
    "group: the count touches zero and rises again",
    "blocking/wait_group.ts",
    "if (endsWaits) this.#line.events.notify();",
    "",
  ],
  [
    "taking a permit without a swap",
    "semaphore: rival holders",
    "limited/shared_semaphore.ts",
    "Atomics.compareExchange(this.#words, STATE, held, held + 1) === held",
    "Atomics.add(this.#words, STATE, 1) >= 0",
  ],
  [
    "not waking those who wait for a permit",
    "semaphore: wait for a release",
    "limited/shared_semaphore.ts",
    "Atomics.add(this.#words, STATE, -1); this.#line.events.notify();",
    "Atomics.add(this.#words, STATE, -1);",
  ],
  [
    "stopping a worker that is about to claim a task",
    "claims: a worker retires",
    "workers/protocol/_claims.ts",
    "const next = (word & ~MASK) | slotOf(word + 1);",
    "const next = word;",
  ],
  [
    "running a task from both ports that it lies in",
    "claims: a task is posted again while its first worker dies",
    "workers/protocol/_claims.ts",
    "Atomics.compareExchange(this.#words, at, word, -worker) === word",
    "Atomics.exchange(this.#words, at, -worker) !== 0",
  ],
  [
    "claiming a task whose slot another has taken",
    "claims: a slot is used again",
    "workers/protocol/_claims.ts",
    "return ((word ^ id) & ~MASK) === 0;",
    "return word > 0;",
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
