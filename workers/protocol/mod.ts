// All that a pool's owner and its workers both know.
//
//             ┌── task queue, and a claim word for each task ──▶ any worker
//     owner ──┼── a port and a status for each worker ─────────▶ that worker
//             └◀─ answer queue ───────────────────────────────── all workers
//
// The life of a task. It runs at most once, as only one swap can claim it.
//
//     backlog ──▶ waiting ──claim──▶ running ──▶ answered
//        │           │                 ├─cancel─▶ told ──▶ answered
//        └───────────┴─cancel─▶ gone   └─death──▶ rejected
//
// A task waits in the queue, or in a port if it is for one worker. The parts of
// a value that shared memory cannot carry, or carries slowly, are attachments.
// They go by port, before the message that names them. A worker that claims a
// task without having its attachments fetches them from the owner.
//
// A running task may send items, as far as the credit beside its claim word goes,
// and callbacks, whose replies come in a queue for its worker.
//
// The life of a worker, by the flags of its status:
//
//     starting ──▶ READY ──▶ RETIRING ──▶ LEFT ──▶ ENDED
//        └───────────┴──────────┴── death, or stopped ──▲
//
// Either side may set RETIRING. The worker then claims no more, finishes what it
// runs, and leaves its seat to a replacement. Closing retires every worker.

export { Attachments, type Route, routeToOne } from "./_attachments.ts";
export { Claims, idAfter, MAX_WORKERS, slotOf, SLOTS } from "./_claims.ts";
export * from "./_message.ts";
export * from "./_port.ts";
export { MessageQueue, QUEUE_CAPACITY } from "./_queue.ts";
export * from "./_status.ts";
