// All that a pool's owner and its workers both know.
//
//             ┌── task queue, and a claim word for each task ──▶ any worker
//     owner ──┼── a port and a status for each worker ─────────▶ that worker
//             └◀─ answer queue ───────────────────────────────── all workers
//
// A task, an answer or a reply takes one of two routes. A small one with nothing that only
// a port can carry goes through a queue in shared memory. Any other goes whole, as one
// message, on the port of one worker. An answer that does leaves its header in the answer
// queue, which wakes the owner and keeps the worker's answers in order. An input that
// moves can be posted only once, so it waits in the owner until a worker is free.
//
// By either route, a worker claims a task by swapping its claim word, so it runs at most
// once. Each task that was claimed gets exactly one outcome, unless its worker dies.
//
// Before that outcome, a task may send items, as far as the credit beside its
// claim word goes, and callbacks, whose replies come in a queue for its worker.
//
// A worker's life shows in the flags of its status:
//
//     starting ──▶ READY ──▶ RETIRING ──▶ LEFT ──▶ ENDED
//        └───────────┴──────────┴── death, or stopped ──▲
//
// Either side may set RETIRING. The worker then claims no more, answers all that it
// has claimed, and sets LEFT. Closing retires every worker.

export type { Attachments } from "./_attachments.ts";
export { decodeCause, encodeCause } from "./_cause.ts";
export { type Endpoint, isLocked, isPort } from "./_endpoints.ts";
export { Claims, idAfter, MAX_WORKERS, slotOf, SLOTS } from "./_claims.ts";
export { asError, lostPart, noSuchCallback } from "./_errors.ts";
export { AttachmentExtractor } from "./_extractor.ts";
export { browserLocks, coreCount, exitError, heapLimit } from "./_host.ts";
export { hideLoader, loaderUrl } from "./_loader.ts";
export * from "./_message.ts";
export { discardValue, type OutOfBand } from "./_out_of_band.ts";
export * from "./_port.ts";
export * from "./_port_message.ts";
export { MessageQueue, QUEUE_CAPACITY } from "./_queue.ts";
export * from "./_status.ts";
export * from "./_thresholds.ts";
export { mark } from "./_transfer.ts";
