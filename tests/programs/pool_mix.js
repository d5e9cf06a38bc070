// Mixes every kind of call and value with deaths, cancels, retiring and a close, on
// pools that grow and shrink. Usage: pool_mix.js [CALLS] [SEED].

import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../mod.ts";
import { NOTICES } from "../../workers/protocol/mod.ts";
import { KINDS, until } from "../support/pools.js";

const CALLS = Number(process.argv[2] ?? 40_000) / 4;
const TASKS = new URL("./pool_mix_tasks.js", import.meta.url);
let seed = Number(process.argv[3] ?? 1);

function random(below) {
  seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
  return Math.floor(seed / 2 ** 32 * below);
}

function check(condition, message) {
  if (!condition) throw new Error(message);
}

/** Per 10,000 inputs. The rest are plain. */
const KIND_SHARES = {
  exit: 15,
  retire: 25,
  hang: 2,
  wait: 300,
  throw: 300,
  call: 1500,
};

function newInput(id) {
  let roll = random(10_000);
  const [kind] = Object.entries(KIND_SHARES).find(([, n]) => (roll -= n) < 0) ??
    [];
  const load = [
    () => `${id}—`.padEnd(40_000, "x"),
    () => new Int32Array(40_000).fill(id),
    () => new Int32Array(999).fill(id),
    () => new Int32Array(new SharedArrayBuffer(8)).fill(id),
    () => Array.from({ length: 200 }, () => ({ id })),
  ][random(20)]?.();
  const input = { id, kind, load };
  return load?.length === 999
    ? WorkerPool.transfer(input, [load.buffer])
    : input;
}

function checkValue({ id, load }, expected) {
  const inner = load?.at(-1) === "x"
    ? parseInt(load)
    : load?.at(-1).id ?? load?.at(-1);
  check(
    id === expected && (inner ?? id) === id,
    `${expected} got another's value`,
  );
}

async function run(make, workers) {
  const words = (count) => new Int32Array(new SharedArrayBuffer(4 * count));
  const [runs, touches, sawReserved, reservedBy] = [0, 0, 0, 0].map(() =>
    words(CALLS + 999)
  );
  const data = { runs, touches, sawReserved, reservedBy, count: words(1) };
  const report = {
    results: 0,
    items: 0,
    reserved: 0,
    cancelled: 0,
    died: 0,
    dropped: 0,
    started: 0,
  };
  /** The threads that the pool has not terminated, and whether each is ready. */
  const threads = new Map();
  const deaths = [];
  const start = () => {
    const worker = make();
    const terminate = worker.terminate.bind(worker);
    worker.terminate = () => (threads.delete(worker), terminate());
    const onMessage = (message) =>
      (message.data ?? message) === NOTICES.ready && threads.has(worker) &&
      threads.set(worker, true);
    if (worker.on) worker.on("message", onMessage);
    else worker.addEventListener("message", onMessage);
    threads.set(worker, false);
    report.started++;
    return worker;
  };
  const options = { workers, minWorkers: 0, idleTimeout: 20, data };
  const pool = new WorkerPool(start, {
    ...options,
    onError: (e) => deaths.push(e),
  });
  /** By id: "result", or how often the input had been written to at its drop. */
  const fates = new Map();
  const reservations = new Map();
  let next = 0;

  function setFate(id, fate) {
    check(!fates.has(id), `Input ${id} ended twice`);
    fates.set(id, fate);
  }

  function allow(error, { id, kind }, { signal, timeout }) {
    if (error.name === "WorkerDiedError") {
      return deaths.push(error), report.died++;
    }
    if (
      error === signal.reason || error.name === "TimeoutError" && timeout >= 0
    ) {
      return report.cancelled++;
    }
    if (pool.isClosed && error.name === "QueueClosedError") return;
    if (kind !== "throw" || error.message !== `${id}`) throw error;
  }

  async function call(target, reservation) {
    const input = newInput(next++);
    const { id } = input;
    reservations.set(id, reservation ?? 0);
    const stop = new AbortController();
    const limits = {
      signal: stop.signal,
      timeout: input.kind === "hang"
        ? 30
        : random(30) === 0
        ? random(3)
        : undefined,
      callbacks: {
        progress: (from) =>
          check(from === id && !fates.has(id), `Late progress of ${id}`),
        double: (n) => id % 3 ? 2 * n : delay(1, 2 * n),
      },
      onDropped:
        () => (report.dropped++, setFate(id, Atomics.load(touches, id))),
    };
    if (random(30) === 0) setTimeout(() => stop.abort(), random(2));
    try {
      if (random(8) > 0) {
        checkValue(await target.run("work", input, limits), id);
      } else {
        let [count, wanted] = [0, random(60)];
        const window = 1 + random(20);
        for await (
          const item of target.stream("items", input, { ...limits, window })
        ) {
          checkValue(item, id);
          check(item.i === count++, `Stream ${id} is out of order`);
          report.items++;
          if (count === wanted) return;
        }
        check(count === 20, `Stream ${id} ended early`);
      }
      setFate(id, "result");
      report.results++;
    } catch (error) {
      allow(error, input, limits);
    }
  }

  async function reserve(reservation) {
    const signal = AbortSignal.timeout(random(4) ? 60_000 : random(3));
    try {
      using worker = await pool.reserve({ signal });
      const [number, others] = await worker.run("mark", reservation);
      check(others === 0, "A reserved worker still ran a task");
      for (let i = random(4); i > 0; i--) await call(worker, reservation);
      check(
        (await worker.run("mark", 0))[0] === number,
        "A reservation changed its worker",
      );
      report.reserved++;
    } catch (error) {
      allow(error, {}, { signal });
    }
  }

  function terminateOne() {
    // Not one that is starting: if none is left, the pool refuses its calls.
    const ready = [...threads].filter(([, isReady]) => isReady);
    ready[random(ready.length)]?.[0].terminate();
  }

  let closed;
  // In bursts, between which the pool shrinks. The close comes amid the last.
  for (let end = CALLS / 4; end <= CALLS; end += CALLS / 4) {
    await Promise.all(Array.from({ length: 24 }, async () => {
      while (next < end) {
        if (next > CALLS - 50) closed ??= pool.close();
        if (random(1500) === 0) terminateOne();
        await (random(40) === 0 ? reserve(next + 1) : call(pool));
      }
    }));
    await (closed ?? until(() => threads.size === 0));
  }
  check(threads.size === 0, "A thread is left over");
  await until(() => fates.size === next);

  for (const [id, fate] of fates) {
    check(runs[id] <= 1, `Task ${id} ran twice`);
    check(
      fate === "result" || fate === touches[id],
      `${id} was written to after its drop`,
    );
    check(
      [0, reservations.get(id)].includes(sawReserved[id]),
      `${id} ran on a reserved worker`,
    );
  }
  for (const { message } of deaths) {
    check(/code 1|terminated|went on/.test(message), `Lost to: ${message}`);
  }
  return report;
}

const reports = [];
for (const kind of ["Node's workers", "web workers"]) {
  for (const workers of [1, 3]) {
    reports.push(await run(KINDS[kind](TASKS), workers));
  }
}
console.log(JSON.stringify(reports));
