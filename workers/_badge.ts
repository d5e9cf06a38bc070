// What a worker and its owner know of each other. It is shared memory, as an
// owner that blocks gets no events, and a worker that is busy no messages.
//
//   [ ready | loading | letters posted | 0, or 1 + length | why it ended … ]
//
// The cause is JSON, as the runtimes' own events lose an error's class or code.

import { textOf } from "../blocking/_closed.ts";
import {
  define,
  ERROR_CLASSES,
  newError,
} from "../codec/structured/_errors.ts";

const READY = 0;
const LOADING = 1;
const LETTERS = 2;
const END = 3;
const TEXT = 4;
const MAX_TEXT = 8192;

/**
 * The script that a worker made from a URL starts with. It notes on the badge
 * what the library cannot: a failure before `serve`, and the module's end.
 */
export const LOADER = `
const { url, words } = process.getBuiltinModule("worker_threads").workerData;
const end = (error) => {
  if (Atomics.load(words, ${END}) !== 0) return;
  const { name, message = String(error), stack, code } = Object(error);
  let text = JSON.stringify({ name, message, stack, code });
  if (text.length > ${MAX_TEXT}) text = JSON.stringify({ message: String(message).slice(0, 1023) });
  for (let i = 0; i < text.length; i++) words[${TEXT} + i] = text.charCodeAt(i);
  Atomics.store(words, ${END}, 1 + text.length);
};
const leave = () => words[${READY}] || Atomics.compareExchange(words, ${END}, 0, 1);
process.on("exit", leave);
const crash = (error) =>
  words[${READY}] || process.listenerCount("uncaughtException") || end(error);
process.on("uncaughtExceptionMonitor", crash);
globalThis.addEventListener?.("error", (e) => e.defaultPrevented || crash(e.error));
for (const [host, key] of [[globalThis, "close"], [globalThis.Deno, "exit"]]) {
  const exit = host?.[key];
  if (exit) host[key] = (code) => (leave(), exit(code));
}
import(url).then(() => Atomics.store(words, ${LOADING}, 0), (error) => {
  setTimeout(() => { throw error; });
  end(error);
});`;

export class Badge {
  readonly words: Int32Array;

  constructor(words?: Int32Array) {
    this.words = words ??
      new Int32Array(new SharedArrayBuffer(4 * (TEXT + MAX_TEXT)));
  }

  /** Whether it has come as far as to take tasks. */
  get isReady(): boolean {
    return Atomics.load(this.words, READY) !== 0;
  }

  /** Whether its module's top level is known to be still running. */
  get isLoading(): boolean {
    return Atomics.load(this.words, LOADING) !== 0;
  }

  /** Whether it has died or been dismissed. It then takes and answers nothing. */
  get isEnded(): boolean {
    return Atomics.load(this.words, END) !== 0;
  }

  /** The letters that were posted to it, though they may not have arrived. */
  get letters(): number {
    return Atomics.load(this.words, LETTERS);
  }

  /** What the worker noted as the cause of its end, if anything. */
  get cause(): Error | undefined {
    const end = TEXT + Atomics.load(this.words, END) - 1;
    if (end <= TEXT) return undefined;
    const json = String.fromCharCode(...this.words.slice(TEXT, end));
    const { name = "Error", message, stack, ...rest } = JSON.parse(json);
    const kind = ERROR_CLASSES.includes(name) ? name : "Error";
    const error = newError(kind, name, message);
    define(error, "stack", stack, false);
    return Object.assign(error, rest);
  }

  setReady(): void {
    Atomics.store(this.words, READY, 1);
  }

  setLoading(): void {
    Atomics.store(this.words, LOADING, 1);
  }

  addLetter(): void {
    Atomics.add(this.words, LETTERS, 1);
  }

  /** Only the first call counts. */
  end(cause?: unknown): void {
    if (this.isEnded) return;
    const text = cause === undefined ? "" : jsonOf(cause);
    for (let i = 0; i < text.length; i++) {
      this.words[TEXT + i] = text.charCodeAt(i);
    }
    Atomics.store(this.words, END, 1 + text.length);
  }
}

function jsonOf(cause: unknown): string {
  try {
    const { name, message = textOf(cause), stack, code } = Object(cause);
    const json = JSON.stringify({ name, message, stack, code });
    if (json.length <= MAX_TEXT) return json;
  } catch {
    // Its text will have to do.
  }
  return JSON.stringify({ message: textOf(cause) });
}
