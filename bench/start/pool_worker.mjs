import { WorkerPool } from "../../dist/mod.js";

await WorkerPool.serve({ shout: (text) => text.toUpperCase() });
