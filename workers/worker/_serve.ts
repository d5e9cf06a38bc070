import { checkInteger, checkObject } from "../../internal/for_workers.ts";
import type { ServeOptions } from "../types.ts";
import { leave, watchForEnd } from "./_exit.ts";
import { connect } from "./_parent.ts";
import { Server } from "./_server.ts";
import { TaskTable } from "./_tasks.ts";

let isServing = false;

export async function serve(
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
  await new Server(table, concurrency, connection).run();
  leave(connection);
  // Ends the wait for control messages, which kept the worker alive.
  connection.status.control.serve();
}
