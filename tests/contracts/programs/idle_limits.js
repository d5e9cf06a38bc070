import { ResourcePool, Semaphore } from "../../../mod.ts";

const options = { capacity: 1, create: () => ({}) };
let waiting = 0;
for (const limit of [new Semaphore(options), new ResourcePool(options)]) {
  limit.run(() => new Promise(() => {}));
  limit.run(() => {}, { timeout: 1e6, persistent: false });
  waiting += limit.waiting;
}

// Nor do the timers of a resource that is idle, or of a step that hangs.
const times = { stepTimeout: 1e6, idleTimeout: 1e6, maxLifetime: 1e6 };
await new ResourcePool({ ...options, ...times }).run(() => {});
const create = () => new Promise(() => {});
new ResourcePool({ ...options, ...times, create }).lease({ persistent: false });
console.log(`${waiting}`);
