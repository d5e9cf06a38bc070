// How a worker reaches its owner before it has a port, and gets one.

import { nodeModule } from "../../internal/for_workers.ts";
import { Timer } from "../../wait/for_workers.ts";
import {
  browserLocks,
  type ControlMessage,
  encodeCause,
  ENDED,
  HOLDS_LOCK,
  type Invitation,
  LACKS_PORT,
  NOTICES,
  Port,
  type Setup,
  type WorkerMessage,
  WorkerStatus,
} from "../protocol/mod.ts";

const INVITATION_MS = 5000;

interface ParentPort {
  on(event: "message", listener: (message: unknown) => void): void;
  off(event: "message", listener: (message: unknown) => void): void;
  postMessage(message: unknown): void;
}

/** Spelled out, as the types of the globals depend on those that a user has installed. */
type WorkerScope = Record<
  "addEventListener" | "removeEventListener",
  (type: "message", listener: (event: { data: unknown }) => void) => void
>;

interface WorkerThreads {
  parentPort: ParentPort | null;
  workerData?: Partial<Invitation>;
}

export interface Connection {
  readonly status: WorkerStatus;
  readonly port: Port<ControlMessage, WorkerMessage>;
  readonly setup: Setup;
}

/** Missing in a browser, and in a web worker on Deno. */
export function parentPort(): ParentPort | undefined {
  return nodeModule<WorkerThreads>("worker_threads")?.parentPort ?? undefined;
}

export function notifyOwner(notice: keyof typeof NOTICES): void {
  (parentPort() ?? globalThis as unknown as ParentPort)
    .postMessage(NOTICES[notice]);
}

function outsidePool(otherwise: string = ""): TypeError {
  return new TypeError(
    `Cannot serve: this thread was not started by a WorkerPool${otherwise}. ` +
      "Import the module of the tasks with `import type`, and give its URL to " +
      "the pool",
  );
}

/** Listens to the thread's own messages, until the result is called. */
function listen(onMessage: (message: unknown) => void): () => void {
  const port = parentPort();
  if (port) {
    port.on("message", onMessage);
    return () => port.off("message", onMessage);
  }
  if (!("WorkerGlobalScope" in globalThis)) throw outsidePool();
  const scope = globalThis as unknown as WorkerScope;
  const onEvent = ({ data }: { data: unknown }): void => onMessage(data);
  scope.addEventListener("message", onEvent);
  return () => scope.removeEventListener("message", onEvent);
}

function awaitInvitation(): Promise<Invitation["sluice"]> {
  return new Promise((resolve, reject) => {
    let hasAsked = false;
    const stop = listen((message) => {
      const invitation = (message as Invitation | undefined)?.sluice;
      if (!invitation?.status) return;
      limit.clear();
      if (invitation.port) {
        stop();
        // Deno does not report a heap that runs out inside a message's handler.
        new Timer(0, () => resolve(invitation));
      } else if (!hasAsked) {
        hasAsked = true;
        new WorkerStatus(invitation.status).set(LACKS_PORT);
        notifyOwner("listening");
      }
    });
    const limit = new Timer(INVITATION_MS, () => {
      stop();
      const busy = `, or the pool's thread was busy for ${INVITATION_MS} ms`;
      reject(outsidePool(busy));
    });
    notifyOwner("listening");
  });
}

/** Resolves with whether it got the lock. A browser that blocks cookies gives none. */
function holdLockForEver(name: string): Promise<boolean> {
  return new Promise<boolean>((resolve, reject) => {
    const whileHeld = (): Promise<never> => {
      resolve(true);
      return new Promise(() => {});
    };
    browserLocks()!.request(name, whileHeld).catch(reject);
  }).catch(() => false);
}

/** Tells the owner why this worker cannot start, and returns that error. */
function failToStart({ status, port }: Connection, text: string): TypeError {
  const error = new TypeError(text);
  port.post(encodeCause(error));
  status.set(ENDED);
  notifyOwner("leaving");
  return error;
}

export async function connect(): Promise<Connection> {
  const invitation =
    nodeModule<WorkerThreads>("worker_threads")?.workerData?.sluice ??
      await awaitInvitation();
  const port: Connection["port"] = new Port(invitation.port!);
  const setup: unknown = port.receive() ?? await new Promise((resolve) => {
    port.onMessage = (): void => resolve(port.receive());
  });
  port.onMessage = (): void => {};
  const status = new WorkerStatus(invitation.status);
  const connection = { status, port, setup: setup as Setup };
  if (setup === "lost") {
    const text = "Cannot serve: the pool's data could not be read; it may be " +
      "nested too deeply";
    throw failToStart(connection, text);
  }
  const { lock } = connection.setup;
  if (lock && await holdLockForEver(lock)) status.set(HOLDS_LOCK);
  return connection;
}
