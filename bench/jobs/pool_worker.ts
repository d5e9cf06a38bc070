import { WorkerPool } from "../../mod.ts";
import { movedBy, work } from "./work.ts";

await WorkerPool.serve({
  ...work,
  invert: (pixels: Uint8Array) =>
    WorkerPool.transfer(work.invert(pixels), movedBy("invert", pixels)),
});
