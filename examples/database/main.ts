// An HTTP server over SQLite in workers: see server.ts for its requests.
// PORT, DATABASE and TIMEOUT (in ms) in the environment configure it.

import { once } from "node:events";
import type { AddressInfo } from "node:net";
import process from "node:process";
import { WorkerPool } from "../../mod.ts";
import type { tasks } from "./accounts.ts";
import { createBank } from "./server.ts";

const { PORT = 8000, DATABASE = "accounts.db", TIMEOUT = 2000 } = process.env;
const url = new URL("./tasks.ts", import.meta.url);
const pool = new WorkerPool<typeof tasks>(url, { data: DATABASE });
await pool.run("create");

const server = createBank(pool, Number(TIMEOUT));
await once(server.listen(Number(PORT), "127.0.0.1"), "listening");
console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
