import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { bundle } from "./bundle.js";
import { tool } from "./project.js";
import { withDirectory } from "./scratch.js";
import { withServer } from "./server.js";

/** The newest compatibility date that the pinned workerd knows. */
export const CURRENT_DATE = "2026-12-11";

function configOf(sinkAddress, { date, durableClass }) {
  const binding = durableClass
    ? `(name = "OBJECTS", durableObjectNamespace = "${durableClass}")`
    : "";
  const namespace = durableClass
    ? `(className = "${durableClass}", uniqueKey = "test")`
    : "";
  const flags = date < "2026-11-17" ? '"enable_request_signal"' : "";
  return `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "main.js", esModule = embed "main.js")],
      compatibilityDate = "${date}",
      compatibilityFlags = [${flags}],
      bindings = [(name = "SINK", service = "sink"), ${binding}],
      durableObjectNamespaces = [${namespace}],
      durableObjectStorage = (inMemory = void),
      globalOutbound = "sink")),
    (name = "sink", external = (address = "${sinkAddress}", http = ())),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
);`;
}

/**
 * Calls `work` with a `fetch` for the worker, and with the `bodies` that it sent out, its
 * `port` and its `pid`.
 * The options are the compatibility `date`, the name of a `durableClass`, the bundler's
 * `flags`, `isQuiet` to drop its log, and `sinkMs`, for which each request that it sends out is held.
 */
export async function withWorkerd(entry, options, work) {
  const code = await bundle(entry, ...options.flags ?? []);
  const bodies = [];
  let open = 0;
  const sink = async (request) => {
    open++;
    bodies.mostAtOnce = Math.max(bodies.mostAtOnce ?? 0, open);
    bodies.push(await request.text());
    await delay(options.sinkMs ?? 0);
    open--;
    return new Response(null, { status: 204 });
  };
  await withServer(sink, (origin) => {
    const files = {
      "main.js": code,
      "config.capnp": configOf(new URL(origin).host, options),
    };
    return withDirectory(files, async (cwd) => {
      const args = ["serve", "config.capnp", "--control-fd=1"];
      const workerd = spawn(tool("workerd"), args, {
        cwd,
        stdio: ["ignore", "pipe", options.isQuiet ? "ignore" : "inherit"],
        timeout: 300_000,
      });
      const exit = once(workerd, "exit");
      try {
        const early = exit.then(() => ["workerd has ended"]);
        const [line] = await Promise.race([
          once(workerd.stdout, "data"),
          early,
        ]);
        const { port } = JSON.parse(line);
        await work(
          (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init),
          { bodies, port, pid: workerd.pid },
        );
      } finally {
        workerd.kill("SIGKILL");
        await exit;
      }
    });
  });
}

/** Makes a request, and cuts its connection once `pause` has resolved. */
export async function disconnect(port, path, pause) {
  const client = connect(port, "127.0.0.1");
  client.write(`GET ${path} HTTP/1.1\r\nHost: test\r\n\r\n`);
  await once(client, "connect");
  await pause();
  // workerd does not notice a connection that is only half closed.
  client.resetAndDestroy();
}
