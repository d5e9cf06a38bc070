import { ResourcePool, Semaphore } from "../../mod.ts";

const options = { capacity: 1, create: () => ({}) };
let waiting = 0;
for (const limit of [new Semaphore(options), new ResourcePool(options)]) {
  limit.run(() => new Promise(() => {}));
  limit.run(() => {}, { timeout: 1e6, persistent: false });
  waiting += limit.waiting;
}
console.log(`${waiting}`);
