// Has each two of the pool's features meet in a call, among random calls, deaths and
// a close, on pools that grow and shrink. It fails on a call that does not settle.
// Usage: pool_mix.js [CALLS] [SEED].

import { AsyncLocalStorage } from "node:async_hooks";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { MessageChannel } from "node:worker_threads";
import { WorkerPool } from "../../../mod.ts";
import { NOTICES } from "../../../workers/protocol/mod.ts";
import { KINDS, until } from "../../support/pools.js";
import { check, seededRandom } from "../../support/seeded.js";
import { FEATURES, newPlan, pick, plansForAllPairs } from "./pool_mix_plans.js";

const CALLS = Number(process.argv[2] ?? 40_000) / 4;
const TASKS = new URL("./pool_mix_tasks.js", import.meta.url);
const SETTLE_MS = 40_000;
const random = seededRandom(Number(process.argv[3] ?? 1));
const storage = new AsyncLocalStorage();

/** What the user's code throws on purpose. Any other error is a fault. */
const USER_ERROR = "thrown by the user";

/** Also for where a throw would be taken for the user's. */
function fail(error) {
  process.stderr.write(`${error?.stack ?? error}\n`);
  process.exit(1);
}

/** When a blocking call last gave up on a callback's promise. It is `Infinity` during one. */
let blockedUntil = -Infinity;

/** The pool takes five seconds to end one that cannot be answered, so most give up sooner. */
function blockingTimeout() {
  return random(50) === 0 ? SETTLE_MS : 100;
}

function runSync(target, ...args) {
  const [before, start] = [blockedUntil, Date.now()];
  blockedUntil = Infinity;
  try {
    return target.runSync(...args);
  } finally {
    blockedUntil = Date.now() - start > 4000 && before !== Infinity
      ? Date.now()
      : before;
  }
}

// Only a blocking call makes a standstill. Else the pool logs only what `onError` throws.
console.error = (...parts) => {
  const text = parts.join(" ");
  const isPlanned = text.includes("standstill") &&
    Date.now() < blockedUntil + 1000;
  if (!isPlanned && !text.includes(USER_ERROR)) fail(text);
};

async function settling(what, work) {
  const timer = setTimeout(fail, SETTLE_MS, `${what} has not settled`);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
  }
}

function newInput(id, plan) {
  const load = {
    none: () => undefined,
    text: () => `${id}—`.padEnd(40_000, "x"),
    bytes: () => new Int32Array(40_000).fill(id),
    moved: () => new Int32Array(999).fill(id),
    shared: () => new Int32Array(new SharedArrayBuffer(8)).fill(id),
    rows: () => Array.from({ length: 200 }, () => ({ id })),
    port: () => new MessageChannel().port1,
  }[plan.load]();
  const input = { id, plan, load };
  if (plan.load === "moved") return WorkerPool.transfer(input, [load.buffer]);
  return plan.load === "port" ? WorkerPool.transfer(input, [load]) : input;
}

function checkValue({ id, load }, expected) {
  // An open port would keep its worker, and the pool would never shrink.
  load?.close?.();
  const last = load?.at?.(-1);
  const inner = last === "x" ? parseInt(load) : last?.id ?? last ?? id;
  check(id === expected && inner === id, `${expected} got another's value`);
}

class Mix {
  report = {
    results: 0,
    items: 0,
    reserved: 0,
    cancelled: 0,
    died: 0,
    dropped: 0,
    nested: 0,
    started: 0,
  };
  /** The threads that the pool has not terminated, and whether each is ready. */
  threads = new Map();
  deaths = [];
  /** By id: its plan, its reservation, and its fate once it has one. */
  records = [];
  /** Two tasks whose callers await the pool could fill it, which is no fault. */
  isAwaitingPool = false;

  constructor(make, workers) {
    const words = (count) => new Int32Array(new SharedArrayBuffer(4 * count));
    const length = CALLS + 999;
    this.data = {
      runs: words(length),
      touches: words(length),
      sawReserved: words(length),
      reservedBy: words(length),
      count: words(1),
    };
    this.pool = new WorkerPool(() => this.watch(make()), {
      workers,
      minWorkers: 0,
      idleTimeout: 20,
      capacity: 16,
      data: this.data,
      onError: (error) => {
        if (error.message === USER_ERROR) return;
        this.deaths.push(error);
        const habits = { ...FEATURES.user, plain: 0, blocks: 5 };
        return this.misbehave(pick(habits, random), this.pool);
      },
    });
  }

  watch(worker) {
    const { threads } = this;
    const terminate = worker.terminate.bind(worker);
    worker.terminate = () => {
      threads.delete(worker);
      return terminate();
    };
    const onMessage = (message) => {
      const isReady = (message.data ?? message) === NOTICES.ready;
      if (isReady && threads.has(worker)) threads.set(worker, true);
    };
    if (worker.on) worker.on("message", onMessage);
    else worker.addEventListener("message", onMessage);
    threads.set(worker, false);
    this.report.started++;
    return worker;
  }

  terminateOne() {
    // Not one that is starting: if none is left, the pool refuses its calls.
    const ready = [...this.threads].filter(([, isReady]) => isReady);
    ready[random(ready.length)]?.[0].terminate();
  }

  /** Fails unless `error` is one that a call with these options may get. */
  allow(error, { id, plan } = {}, { signal, timeout } = {}) {
    const { name, message } = error;
    if (name === "WorkerDiedError") {
      this.deaths.push(error);
      this.report.died++;
    } else if (
      error === signal?.reason || name === "TimeoutError" && timeout < SETTLE_MS
    ) {
      this.report.cancelled++;
    } else {
      const isExpected = message === USER_ERROR ||
        this.pool.isClosed && name === "QueueClosedError" ||
        plan?.task === "throw" && message === `${id}` ||
        plan?.method === "runSync" && message.includes("use run");
      if (!isExpected) fail(error);
    }
  }

  /** What the user's code does. It may return a promise. */
  misbehave(habit, target) {
    if (habit === "throws") throw new Error(USER_ERROR);
    if (habit === "rejects") return Promise.reject(new Error(USER_ERROR));
    if (habit === "blocks") return this.blockOn(target);
    if (habit === "plain") return undefined;
    const call = this.callNested(target);
    if (habit === "calls" || this.isAwaitingPool) return undefined;
    this.isAwaitingPool = true;
    return call.finally(() => this.isAwaitingPool = false);
  }

  async callNested(target) {
    try {
      const echo = await settling("A nested call", () => target.run("echo", 1));
      check(echo === 1, "A nested call got another's value");
      this.report.nested++;
    } catch (error) {
      if (!error.message.includes("been released")) this.allow(error);
    }
  }

  blockOn(target) {
    const options = { timeout: blockingTimeout() };
    try {
      const echo = runSync(target, "echo", 2, options);
      check(echo === 2, "A blocking call got another's value");
      this.report.nested++;
    } catch (error) {
      const plan = { method: "runSync" };
      if (!error.message.includes("been released")) {
        this.allow(error, { plan }, options);
      }
    }
  }

  setFate(id, fate) {
    if ("fate" in this.records[id]) fail(`Input ${id} ended twice`);
    this.records[id].fate = fate;
  }

  optionsFor({ id, plan }, target) {
    const { user, limit, task } = plan;
    const ms = task === "hang" ? 30 : random(3);
    let isInside = false;
    const inside = (habit) => {
      if (storage.getStore() !== id) fail(`${id} is in another's context`);
      if (isInside) fail(`The code of ${id} has nested`);
      isInside = true;
      try {
        return this.misbehave(habit, target);
      } finally {
        isInside = false;
      }
    };
    const callbacks = {
      progress: (from) => {
        if (from !== id || "fate" in this.records[id]) {
          fail(`Late call of ${id}`);
        }
        return inside(user === "awaits" ? "calls" : user);
      },
      double: (n) => {
        // A worker that blocks for this cannot run what it would await.
        const mayAwait = task === "call" && plan.method !== "runSync";
        const promise = inside(user === "awaits" && !mayAwait ? "calls" : user);
        if (promise) return promise.then(() => 2 * n);
        return id % 3 || plan.method === "runSync" ? 2 * n : delay(1, 2 * n);
      },
    };
    const onDropped = () => {
      this.report.dropped++;
      this.setFate(id, Atomics.load(this.data.touches, id));
      return inside(user);
    };
    const options = { callbacks, onDropped };
    // No timer could end a blocking call that hangs.
    if (plan.method === "runSync") options.timeout = blockingTimeout();
    if (limit === "timeout") options.timeout = ms;
    if (limit === "signal") {
      const stop = new AbortController();
      setTimeout(() => stop.abort(), ms);
      options.signal = stop.signal;
      // That timer cannot fire while another call blocks, and waits for this task.
      if (task === "hang") options.timeout = 10 * ms;
    }
    return options;
  }

  /** Resolves with whether the caller got the whole result. */
  async perform(target, input, options) {
    const { id, plan: { method } } = input;
    if (method === "stream") return this.read(target, input, options);
    if (method.startsWith("map")) return this.map(target, input, options);
    const result = method === "runSync"
      ? runSync(target, "work", input, options)
      : await target[method]("work", input, options);
    if (result === undefined) return false;
    for (const value of [result].flat()) checkValue(value, id);
    this.setFate(id, "result");
    return true;
  }

  async map(target, input, options) {
    const { id, plan: { method, user } } = input;
    const source = [input].values();
    try {
      for await (const it of target[method]("work", source, options)) {
        if (it.status === "rejected") throw it.reason;
        checkValue(it.value ?? it, id);
        this.setFate(id, "result");
        await this.misbehave(user, target);
      }
    } finally {
      // An abort can come before the input is taken, which is then not dropped.
      if (!source.next().done) this.setFate(id, 0);
    }
    return true;
  }

  async read(target, input, options) {
    const { id, plan } = input;
    const wanted = random(60);
    const window = 1 + random(20);
    let count = 0;
    for await (
      const item of target.stream("items", input, { ...options, window })
    ) {
      checkValue(item, id);
      check(item.i === count, `Stream ${id} is out of order`);
      count++;
      this.report.items++;
      if (count % 6 === 0) await this.misbehave(plan.user, target);
      if (count === wanted) return false;
    }
    check(count === 20, `Stream ${id} ended early`);
    this.setFate(id, "result");
    return true;
  }

  async call(plan, target, reservation = 0) {
    const id = this.records.push({ plan, reservation }) - 1;
    const input = newInput(id, plan);
    const options = this.optionsFor(input, target);
    try {
      const isWhole = await settling(
        `Call ${id}, ${JSON.stringify(plan)},`,
        () => storage.run(id, () => this.perform(target, input, options)),
      );
      if (isWhole) this.report.results++;
    } catch (error) {
      this.allow(error, input, options);
    }
  }

  async reserve(plan) {
    const reservation = this.records.length + 1;
    const signal = random(4) ? undefined : AbortSignal.timeout(random(3));
    try {
      using worker = await this.pool.reserve({ signal });
      const [number, others] = await worker.run("mark", reservation);
      check(others === 0, "A reserved worker still ran a task");
      await this.call(plan, worker, reservation);
      for (let i = random(3); i > 0; i--) {
        const next = newPlan(random, { target: "reserved" });
        await this.call(next, worker, reservation);
      }
      const [last] = await worker.run("mark", 0);
      check(last === number, "A reservation changed its worker");
      this.report.reserved++;
    } catch (error) {
      this.allow(error, {}, { signal });
      // So that its pair of features meets after all.
      if (error === signal?.reason) await this.reserve(plan);
    }
  }

  /** In bursts, between which the pool shrinks. The close comes amid the last. */
  async run(pairs) {
    const { pool, records } = this;
    const spacing = Math.floor(0.7 * CALLS / pairs.length);
    let turn = 0;
    let closed;
    const callUntil = async (end) => {
      while (records.length < end) {
        if (records.length > CALLS - 50) {
          closed ??= settling("close", () => pool.close());
        }
        if (random(1500) === 0) this.terminateOne();
        turn++;
        const plan = turn % spacing === 0 && pairs.pop() || newPlan(random);
        if (plan.target === "pool") await this.call(plan, pool);
        else await settling("A reservation", () => this.reserve(plan));
      }
    };
    for (let end = CALLS / 4; end <= CALLS; end += CALLS / 4) {
      await Promise.all(Array.from({ length: 24 }, () => callUntil(end)));
      await closed;
      await settling("Shrinking", () => until(() => this.threads.size === 0));
    }
    check(pairs.length === 0, "Too few calls for every pair of features");
    await settling(
      "An onDropped",
      () => until(() => records.every((record) => "fate" in record)),
    );
    const counts = [pool.size, pool.running, pool.liveWorkers];
    check(`${counts}` === "0,0,0", `A closed pool counts ${counts}`);
    this.checkRecords();
    return this.report;
  }

  checkRecords() {
    const { runs, touches, sawReserved } = this.data;
    for (const [id, { plan, reservation, fate }] of this.records.entries()) {
      const most = plan.method === "broadcast" ? this.pool.workers : 1;
      check(runs[id] <= most, `Task ${id} ran twice`);
      check(
        fate === "result" || fate === touches[id],
        `${id} was written to after its drop`,
      );
      check(
        [0, reservation].includes(sawReserved[id]),
        `${id} ran on a reserved worker`,
      );
    }
    for (const { message } of this.deaths) {
      check(/code 1|terminated|went on/.test(message), `Lost to: ${message}`);
    }
  }
}

const pairs = plansForAllPairs(random);
const shares = [[], [], [], []];
for (const plan of pairs) shares[random(4)].push(plan);

const reports = [];
for (const kind of ["Node's workers", "web workers"]) {
  for (const workers of [1, 3]) {
    reports.push(await new Mix(KINDS[kind](TASKS), workers).run(shares.pop()));
  }
}
console.log(JSON.stringify(reports));
