import { plugin } from "bun";
import * as assert from "./assert.js";
import * as bdd from "./bdd.js";

plugin({
  name: "std adapter",
  setup(build) {
    build.module("@std/assert", () => ({ exports: assert, loader: "object" }));
    build.module(
      "@std/testing/bdd",
      () => ({ exports: bdd, loader: "object" }),
    );
  },
});
