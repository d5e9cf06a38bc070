// All that a pool's owner and its workers both know.
//
//             ┌── task queue, and a claim word for each task ──▶ any worker
//     owner ──┼── a port and a status for each worker ─────────▶ that worker
//             └◀─ answer queue ───────────────────────────────── all workers
//
// A task waits in the task queue, or in a port if it is for one worker. A worker
// claims it by swapping its claim word, so it runs at most once. Each task that
// was claimed gets exactly one outcome in the answer queue, unless its worker dies.
//
// Before that outcome, a task may send items, as far as the credit beside its
// claim word goes, and callbacks, whose replies come in a queue for its worker.
//
// The parts of a value that shared memory cannot carry, or carries slowly, are
// its attachments. They go by port in a parcel, ahead of their message, and the
// parcel names that message: a task by its id, and an answer by its serial number.
// A worker that claims a task without having its parcel fetches it from the owner.
//
// A worker's life shows in the flags of its status:
//
//     starting ──▶ READY ──▶ RETIRING ──▶ LEFT ──▶ ENDED
//        └───────────┴──────────┴── death, or stopped ──▲
//
// Either side may set RETIRING. The worker then claims no more, answers all that it
// has claimed, and sets LEFT. Closing retires every worker.

export { Attachments, type Route, routeToOne } from "./_attachments.ts";
export { decodeCause, encodeCause } from "./_cause.ts";
export { type Channel, isLocked, isPort } from "./_channels.ts";
export {
  Claims,
  idAfter,
  type Interest,
  MAX_WORKERS,
  slotOf,
  SLOTS,
} from "./_claims.ts";
export { asError, lostPart, noSuchCallback } from "./_errors.ts";
export { browserLocks, coreCount, exitError, heapLimit } from "./_host.ts";
export { hideLoader, loaderUrl } from "./_loader.ts";
export * from "./_message.ts";
export {
  type ArrivedParcel,
  discardParcel,
  discardValue,
  type Parcel,
} from "./_parcel.ts";
export * from "./_port.ts";
export { MessageQueue, QUEUE_CAPACITY } from "./_queue.ts";
export * from "./_status.ts";
export { mark } from "./_transfer.ts";
