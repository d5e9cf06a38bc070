import { it } from "@std/testing/bdd";
import { callWithin } from "./call_within.js";

/** Declares a test that fails at a deadline instead of hanging. */
export function test(name, fn, deadline = 60_000) {
  it(name, async () => {
    let timer;
    const expiry = new Promise((_, reject) => {
      const error = new Error(`Not done after ${deadline} ms`);
      timer = setTimeout(reject, deadline, error);
    });
    try {
      await Promise.race([expiry, callWithin(deadline, fn)]);
    } finally {
      clearTimeout(timer);
    }
  });
}
