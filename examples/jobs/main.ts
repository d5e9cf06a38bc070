// Factors some numbers on a pool of workers. To run tasks of your own, copy
// pool.ts, serve.ts and protocol.ts, and write a worker.ts.

import { Pool } from "./pool.ts";

const url = new URL("./worker.ts", import.meta.url);
const pool = new Pool<number, number[]>(url);

for (const n of [360, 2 ** 32 + 1, -1, 2 ** 53 - 1]) {
  await pool.whenWritable();
  pool.run(n).then(
    (factors) => console.log(`${n} = ${factors.join(" × ")}`),
    (error) => console.log(String(error)),
  );
}
await pool.close();
