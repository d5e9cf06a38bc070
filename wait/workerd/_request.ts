// A request in workerd, as far as the library can know it. A request may end at any time,
// and nothing tells. Its timers and promise callbacks end with it. Three facts help:
//
// - An object that does I/O throws in any other request. That tells whether it runs now.
// - A promise's callback runs in the request that made the promise, if that still lives.
//   So to resolve such a promise asks the request a question, and the callback answers.
// - `waitUntil` keeps a request running, for some time after its client has left.
//
// Module scope has no I/O and no timers, and its callbacks run in any request.

import { orUndefined } from "../../internal/_or_undefined.ts";
import { now } from "../../internal/_runtime.ts";
import { hasFakeTimers } from "../_fake_timers.ts";

interface WorkersModule {
  waitUntil(work: Promise<unknown>): void;
}

interface Socket {
  readonly readyState: number;
}

let workers: WorkersModule | undefined;
let loading: Promise<void> | undefined;
/** The request that was last seen to run. */
let latest: RequestScope | undefined;

/** By a variable, so that bundlers for other hosts do not look for the module. */
function load(name: string): Promise<WorkersModule> {
  return import(/* @vite-ignore */ /* webpackIgnore: true */ name);
}

/** Call it early: before the date 2026-08-04, only an import finds `waitUntil`. */
export function loadWaitUntil(): Promise<void> {
  loading ??= load("cloudflare:workers").then((module) => {
    workers = module;
  });
  return loading;
}

function waitUntil(work: Promise<unknown>): void {
  if (workers) workers.waitUntil(work);
  else loadWaitUntil().then(() => workers!.waitUntil(work));
}

/** It is never opened. It is only the cheapest object that belongs to a request. */
function newSocket(): Socket {
  const { WebSocketPair } = globalThis as object as {
    WebSocketPair: new () => [Socket];
  };
  return new WebSocketPair()[0];
}

/** One request can have several, if other requests have run between its calls. */
export class RequestScope {
  /** How many questions it has answered. */
  answers = 0;
  /** When it was asked the question that it has not answered yet, if there is one. */
  askedAt: number | undefined = undefined;
  readonly #socket = orUndefined(newSocket);
  /** What is to run when it answers. */
  #tasks = new Set<() => void>();
  #resolveQuestion!: () => void;
  #holds = 0;
  #isLettingGo = false;
  #endWaitUntil: (() => void) | undefined = undefined;

  constructor() {
    this.#awaitQuestion();
  }

  get isModuleScope(): boolean {
    return this.#socket === undefined;
  }

  /** Whether code that runs now belongs to it. */
  get isCurrent(): boolean {
    try {
      return this.#socket?.readyState !== -1;
    } catch {
      return false;
    }
  }

  /** Has it answer, and then run `task`, if it lives. */
  ask(task?: () => void): void {
    if (task) this.#tasks.add(task);
    if (this.askedAt !== undefined) return;
    this.askedAt = now();
    this.#resolveQuestion();
  }

  /** Keeps it running until a `release`. Only while it is current. */
  hold(): void {
    this.#holds++;
    if (this.#endWaitUntil || this.isModuleScope) return;
    waitUntil(
      new Promise<void>((resolve) => {
        this.#endWaitUntil = resolve;
      }),
    );
  }

  release(): void {
    this.#holds--;
    if (this.#holds > 0 || this.#isLettingGo || !this.#endWaitUntil) return;
    if (!this.isCurrent || hasFakeTimers()) return this.#letGo();
    // Not at once, as a loop would pay for a `waitUntil` with each call.
    this.#isLettingGo = true;
    setTimeout(() => this.#letGo());
  }

  #letGo(): void {
    this.#isLettingGo = false;
    if (this.#holds > 0) return;
    this.#endWaitUntil!();
    this.#endWaitUntil = undefined;
  }

  #awaitQuestion(): void {
    const question = new Promise<void>((resolve) => {
      this.#resolveQuestion = resolve;
    });
    question.then(() => this.#onQuestion());
  }

  /**
   * A request that has just ended can still hear a question, too late for `waitUntil`.
   * What its task took then would be lost. So it answers from a timer, which such a
   * request never gets, and is held from before that.
   */
  #onQuestion(): void {
    const cannotEnd = this.#endWaitUntil !== undefined || this.isModuleScope;
    if (this.#tasks.size === 0 || cannotEnd || hasFakeTimers()) {
      return this.#answer();
    }
    this.hold();
    setTimeout(() => {
      this.#answer();
      this.release();
    });
  }

  #answer(): void {
    const tasks = this.#tasks;
    this.#tasks = new Set();
    this.#awaitQuestion();
    this.answers++;
    this.askedAt = undefined;
    noteCurrent(this);
    for (const task of tasks) task();
  }
}

/** For code that is known to run in `request`. */
export function noteCurrent(request: RequestScope): void {
  latest = request;
}

export function currentRequest(): RequestScope {
  if (latest?.isCurrent) return latest;
  const request = new RequestScope();
  // Module scope counts as current everywhere, and so would hide the first request.
  if (!request.isModuleScope) latest = request;
  return request;
}
