// The functions that one call offers its task. Each request gets one reply, also
// after a cancel, so that a worker keeps nothing for ever.

import {
  checkCallback,
  checkObject,
  isPromise,
  show,
} from "../../internal/for_workers.ts";
import {
  discardValue,
  noSuchCallback,
  type OutcomeKind,
} from "../protocol/mod.ts";
import type { Request } from "./_replies.ts";
import type { Scope, UserCode } from "./_user_code.ts";

export function checkCallbacks(table: object): void {
  checkObject("begin a call", "callbacks", table);
  // An instance of a class may have fields beside its methods.
  if (Object.getPrototypeOf(table) !== Object.prototype) return;
  for (const [name, callback] of Object.entries(table)) {
    checkCallback("begin a call", `callbacks.${name}`, callback);
  }
}

export interface CallbacksOptions {
  readonly table: object;
  readonly userCode: UserCode;
  readonly scope: Scope;
  /** Whether the call blocks its thread, so that no promise can settle. */
  readonly isBlocking: boolean;
}

export class Callbacks {
  readonly #options: CallbacksOptions;
  /** The requests that have had no reply. */
  readonly #open = new Set<Request>();

  constructor(options: CallbacksOptions) {
    this.#options = options;
  }

  get owesReply(): boolean {
    return this.#open.size > 0;
  }

  /** The callback runs once the pool's present change is complete. */
  accept(request: Request, name: string, input: unknown): void {
    const { userCode, scope } = this.#options;
    this.#open.add(request);
    userCode.add(scope, () => {
      if (this.#open.has(request)) this.#invoke(request, name, input);
      else discardValue(input);
    });
  }

  /** The callbacks that have yet to start never will. */
  cancel(): void {
    for (const request of this.#open) this.#reply(request, "no result");
  }

  #invoke(request: Request, name: string, input: unknown): void {
    const { table, isBlocking } = this.#options;
    try {
      const result = this.#find(name, input).call(table, input);
      if (!isPromise(result)) return this.#reply(request, "result", result);
      Promise.resolve(result).then(
        (value) => this.#reply(request, "result", value),
        (error) => this.#reply(request, "failure", error),
      );
      if (!isBlocking) return;
      throw new TypeError(
        `Cannot wait for the promise of the callback ${show(name)}: runSync ` +
          "blocks its thread; use run",
      );
    } catch (error) {
      this.#reply(request, "failure", error);
    }
  }

  /** Only the first reply to a request counts. */
  #reply(request: Request, kind: OutcomeKind, value?: unknown): void {
    if (this.#open.delete(request)) request.reply(kind, value);
  }

  /** Throws for an unknown name, as no code then gets the input. */
  #find(name: string, input: unknown): (input: unknown) => unknown {
    const { table } = this.#options;
    const isInherent = name in Object.prototype && !Object.hasOwn(table, name);
    const callback: unknown = isInherent ? undefined : Reflect.get(table, name);
    if (typeof callback === "function") return callback as () => unknown;
    discardValue(input);
    throw noSuchCallback(name, Object.keys(table));
  }
}
