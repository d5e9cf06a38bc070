// Prints the name of the error of a closed queue, as under `--frozen-intrinsics`.

import { AsyncQueue } from "../../../mod.ts";

Object.freeze(Error.prototype);
const queue = new AsyncQueue();
queue.close("stop");
console.log(JSON.stringify(await queue.dequeue().catch(({ name }) => name)));
