// The tasks. Each worker has a connection of its own to the file that `data` names.

import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { setTimeout as delay } from "node:timers/promises";
import type { TaskContext } from "../../mod.ts";

type Context = TaskContext<string>;

const SCHEMA = `
  PRAGMA journal_mode = WAL;
  CREATE TABLE IF NOT EXISTS accounts (
    id INTEGER PRIMARY KEY,
    balance INTEGER NOT NULL CHECK (balance >= 0)
  );
  WITH RECURSIVE ids (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids LIMIT 1000)
  INSERT OR IGNORE INTO accounts SELECT id, 100 FROM ids;`;

let connection: DatabaseSync | undefined;

function open({ data }: Context): DatabaseSync {
  if (connection) return connection;
  // This rolls back, and frees the lock, if the worker dies in a transaction.
  process.on("exit", () => connection?.close());
  connection = new DatabaseSync(data);
  return connection;
}

/** SQLite's own wait for a lock would block the worker, deaf to a cancel. */
async function execWhenFree(sql: string, context: Context): Promise<void> {
  for (;; await delay(2, null, { signal: context.signal })) {
    try {
      return open(context).exec(sql);
    } catch (error) {
      if (!String(error).includes("database is locked")) throw error;
    }
  }
}

export const tasks = {
  create: (_: void, context: Context) => execWhenFree(SCHEMA, context),
  begin: (_: void, context: Context) =>
    execWhenFree("BEGIN IMMEDIATE", context),
  add({ id, amount }: { id: number; amount: number }, context: Context) {
    const { changes } = open(context).prepare(
      "UPDATE accounts SET balance = balance + ?1 WHERE id = ?2 AND balance + ?1 >= 0",
    ).run(amount, id);
    if (!changes) {
      throw new RangeError(`Account ${id} is unknown, or has too little`);
    }
  },
  commit: (_: void, context: Context) => open(context).exec("COMMIT"),
  rollBack(_: void, context: Context) {
    if (open(context).isTransaction) open(context).exec("ROLLBACK");
  },
  *exportCsv(_: void, context: Context) {
    yield "id,balance\n";
    const rows = open(context).prepare("SELECT * FROM accounts").iterate();
    for (const { id, balance } of rows) yield `${id},${balance}\n`;
  },
};
