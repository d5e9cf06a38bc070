import { define } from "../../codec/for_workers.ts";
import { ENDED, LOADING, READY, STATE } from "./_status.ts";

/**
 * The module that a worker made from a URL starts with. It notes on the status
 * what the library cannot see: an end before `serve`, and the module's own end.
 * At such an early end it empties the port, as Deno never frees an unread message.
 */
export function loaderUrl(): URL {
  const code = `
const t = process.getBuiltinModule("worker_threads");
const { url, status, port } = t.workerData.sluice;
const flags = new Int32Array(status, ${4 * STATE});
let failure;
function end() {
  if (Atomics.load(flags, 0) & ${READY | ENDED}) return;
  const { name, message = String(failure), stack, code } = Object(failure);
  if (failure !== undefined) port.postMessage(JSON.stringify({ name, message, stack, code }));
  while (t.receiveMessageOnPort(port));
  Atomics.or(flags, 0, ${ENDED});
}
process.on("uncaughtExceptionMonitor", (error) => failure = error).on("exit", end);
globalThis.addEventListener?.("error", (event) => void (failure = event.error));
for (const [host, key] of [[globalThis, "close"], [globalThis.Deno, "exit"]]) {
  const exit = host?.[key];
  if (exit) host[key] = (code) => (end(), exit(code));
}
import(url).then(() => Atomics.and(flags, 0, ${~LOADING}), (error) => {
  setTimeout(() => { throw error; });
  failure = error, end();
});`;
  // Without its indents, as Bun on macOS takes no URL of over 1,536 characters.
  const source = encodeURIComponent(code.replace(/\n +/g, "\n"));
  return new URL(`data:text/javascript,${source}`);
}

/** Takes the loader's long URL out of an error's message and stack. */
export function hideLoader(error: unknown): void {
  if (!(error instanceof Error)) return;
  const { href } = loaderUrl();
  for (const key of ["stack", "message"] as const) {
    const text: unknown = error[key];
    if (typeof text !== "string" || !text.includes(href)) continue;
    // Bun writes it as a path.
    const plain = text.replaceAll(`/${href}`, href).replaceAll(
      href,
      "the pool's loader",
    );
    define(error, key, plain, "hidden");
  }
}
