// Runs the scripts that measure, each in a fresh process.

import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { IS_SMOKE } from "./effort.ts";

export const RUNTIMES = ["Deno", "Bun"] as const;
export type Runtime = typeof RUNTIMES[number];

export function outputOf(runtime: Runtime, ...args: string[]): string {
  return execFileSync(runtime.toLowerCase(), args, {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    timeout: 120_000,
  });
}

export function versionOf(runtime: Runtime): string {
  return outputOf(runtime, "--version").match(/[\d.]+/)![0];
}

/** Gives what a script of this folder prints as JSON. */
export function run<R>(runtime: Runtime, script: string, ...args: string[]): R {
  return JSON.parse(outputOf(
    runtime,
    ...(runtime === "Deno" ? ["run", "-A", "--v8-flags=--expose-gc"] : []),
    fileURLToPath(new URL(script, import.meta.url)),
    ...args,
    ...(IS_SMOKE ? ["--smoke"] : []),
  ));
}
