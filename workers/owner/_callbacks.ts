// Runs the functions that a task calls back, and replies. Each request gets one
// reply, also after a cancel, so that a worker keeps nothing for ever.

import { checkCallback, checkObject, show } from "../../internal/_check.ts";
import { isPromise } from "../../internal/_is_promise.ts";
import { FAILURE, NO_RESULT, RESULT } from "../protocol/mod.ts";
import type { Thread } from "./_thread.ts";

export interface Request {
  readonly thread: Thread;
  readonly serial: number;
  /** Whether its worker blocks until the reply. */
  readonly isSync: boolean;
}

export function checkCallbacks(table: object): void {
  checkObject("run", "callbacks", table);
  // An instance of a class may have fields beside its methods.
  if (Object.getPrototypeOf(table) !== Object.prototype) return;
  for (const [name, callback] of Object.entries(table)) {
    checkCallback("run", `callbacks.${name}`, callback);
  }
}

export class Callbacks {
  /** The requests that have had no reply. */
  readonly open = new Set<Request>();
  readonly #table: object;
  readonly #canAwait: boolean;

  constructor(table: object, canAwait: boolean) {
    this.#table = table;
    this.#canAwait = canAwait;
  }

  invoke(request: Request, name: string, input: unknown): void {
    const reply = (kind: number, value: unknown): void => {
      if (this.open.delete(request)) request.thread.reply(request, kind, value);
    };
    this.open.add(request);
    try {
      const result = this.#find(name).call(this.#table, input);
      if (!isPromise(result)) {
        return reply(RESULT, result);
      }
      Promise.resolve(result).then(
        (value) => reply(RESULT, value),
        (error) => reply(FAILURE, error),
      );
      if (this.#canAwait) return;
      throw new TypeError(
        `Cannot wait for the promise of the callback ${show(name)}: runSync ` +
          "blocks its thread; use run",
      );
    } catch (error) {
      reply(FAILURE, error);
    }
  }

  cancel(): void {
    for (const request of this.open) request.thread.reply(request, NO_RESULT);
    this.open.clear();
  }

  #find(name: string): (input: unknown) => unknown {
    const isInherent = name in Object.prototype &&
      !Object.hasOwn(this.#table, name);
    const callback: unknown = !isInherent && Reflect.get(this.#table, name);
    if (typeof callback === "function") return callback as () => unknown;
    const known = Object.keys(this.#table).join(", ");
    throw new TypeError(
      `Cannot call ${show(name)}: there is no such callback; ` +
        (known ? `the callbacks are ${known}` : "the call has none"),
    );
  }
}
