import { checkInteger, checkObject } from "../../internal/for_workers.ts";
import { setStopTest } from "../../wait/for_workers.ts";
import type { ServeOptions } from "../types.ts";
import { watchHandlers, watchModule } from "./_after_serve.ts";
import { leave, watchForEnd } from "./_exit.ts";
import { connect } from "./_parent.ts";
import { Server } from "./_server.ts";
import { TaskTable } from "./_tasks.ts";

let isServing = false;

async function serveUntilRetired(
  tasks: object,
  options: ServeOptions,
): Promise<void> {
  const table = new TaskTable(tasks);
  checkObject("serve", "options", options);
  const { concurrency = 1 } = options;
  checkInteger("serve", "concurrency", concurrency, 1, Infinity);
  if (isServing) throw new TypeError("Cannot serve: this worker already does");
  isServing = true;
  const connection = await connect().catch((error) => {
    isServing = false;
    throw error;
  });
  watchForEnd(connection);
  setStopTest(() => connection.status.isStopped);
  await new Server(table, concurrency, connection).run();
  watchModule();
  leave(connection);
  // Ends the wait for control messages, which kept the worker alive.
  connection.status.control.serve();
}

export function serve(tasks: object, options: ServeOptions): Promise<void> {
  return watchHandlers(serveUntilRetired(tasks, options));
}
