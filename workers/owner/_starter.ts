// How a pool makes its workers, from the first argument of its constructor.

import { IS_DENO, mustBe, nodeModule } from "../../internal/for_workers.ts";
import { heapLimit, type Invitation, loaderUrl } from "../protocol/mod.ts";
import type { AnyWorker } from "../types.ts";

/** All that a browser tells of a module that it could not fetch or parse. */
export const NOT_LOADED = "its module could not be loaded";

const FOR_BUNDLERS = ". A bundler builds a worker only for this form: new " +
  'WorkerPool(() => new Worker(new URL("./tasks.ts", import.meta.url), { type: "module" }))';
const FOR_HEADERS = ". Check its URL, and that it is served with the page's " +
  "Cross-Origin-Embedder-Policy";
const FOR_EXECUTABLES =
  ". With bun build --compile, list the module as an entry " +
  "point too, and write its URL relative to the first entry point";

export interface Starter {
  /** Whether its workers start in the loader, and so get the invitation given here. */
  readonly hasLoader: boolean;
  start(invitation: Invitation["sluice"]): AnyWorker;
  /** The likely cure for a failure to start, to follow its message. It may be empty. */
  adviceOn(failure: string): string;
}

interface WorkerThreads {
  Worker: new (url: URL, options: object) => AnyWorker;
}

/** Bun keeps the modules of an executable in a folder of this name. */
function adviceForExecutables(failure: string): string {
  const isEmbedded = /\$bunfs|~BUN/.test(failure);
  const isMissing = /(Cannot|Could not) find/.test(failure);
  return isEmbedded && isMissing ? FOR_EXECUTABLES : "";
}

function functionStarter(make: () => AnyWorker, ifNotLoaded: string): Starter {
  return {
    hasLoader: false,
    start: () => make(),
    adviceOn: (failure) =>
      failure.includes(NOT_LOADED)
        ? ifNotLoaded
        : adviceForExecutables(failure),
  };
}

function loaderStarter({ Worker }: WorkerThreads, url: string): Starter {
  return {
    hasLoader: true,
    start: (invitation) =>
      new Worker(loaderUrl(), {
        workerData: { sluice: { ...invitation, url } },
        transferList: [invitation.port],
        // On Deno, a worker with no limit of its own takes the process with it.
        resourceLimits: IS_DENO
          ? { maxOldGenerationSizeMb: heapLimit() }
          : undefined,
      }),
    adviceOn: adviceForExecutables,
  };
}

export function starterOf(worker: URL | string | (() => AnyWorker)): Starter {
  if (typeof worker === "function") return functionStarter(worker, FOR_HEADERS);
  const url = (worker as URL)?.href ?? worker;
  // A relative one would be taken as relative to this library.
  if (typeof url !== "string" || !/^[a-z][\w+.-]+:/i.test(url)) {
    const expected = 'a URL, such as new URL("./tasks.ts", import.meta.url), ' +
      "or a function that makes a Worker";
    throw mustBe("create WorkerPool", "worker", expected, worker);
  }
  const threads = nodeModule<WorkerThreads>("worker_threads");
  if (threads) return loaderStarter(threads, url);
  if (typeof Worker !== "function") {
    throw new TypeError("Cannot create WorkerPool: this host has no threads");
  }
  const make = (): AnyWorker => new Worker(url, { type: "module" });
  return functionStarter(make, FOR_BUNDLERS);
}
