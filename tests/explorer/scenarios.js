// A scenario is a structure, a script that runs `before`, and a script for each
// thread. The words are those of operations.js. A scenario may have only some
// `spares` left, or long items in so many `chunks`, of which it `fits` so many.

const RINGS = ["mpmc", "growable", "limited"];
const MPMC = [...RINGS, "stack"];
const ALL = ["spsc", ...MPMC];
const FIFO = ["spsc", ...RINGS];

/** Items of two chunks if odd, or else one, with chunks to spare. */
const LONG = { codec: "long", chunks: 16 };

/** Two queues, for `select`. */
const PAIR = { isPair: true };
const HALF_CLOSED_PAIR = { ...PAIR, before: "close2" };
const FULL_PAIR = { ...PAIR, before: "offer 1, offer2 2" };

/** A pool's first task waits. */
const SUBMITTED = { before: "submit 1" };

/** Thread 0 alone enqueues and thread 1 alone dequeues wherever "spsc" is listed. */
const PLAIN = {
  "hand-over": [ALL, 1, ["offer 1, offer 2", "poll, poll"]],
  "rollover at 2^31": [ALL, 2, ["offer 2, offer 3", "poll, poll"], {
    rollover: 2 ** 31,
    before: "offer 1",
  }],
  "rollover at 2^32": [ALL, 2, ["offer 2, offer 3", "poll, poll"], {
    rollover: 2 ** 32,
    before: "offer 1",
  }],
  "looking": [ALL, 2, ["offer 2, isFull", "poll, poll", "peek, size"], {
    before: "offer 1",
  }],
  "snapshot": [FIFO, 2, ["offer 3", "poll, poll", "toArray"], {
    before: "offer 1, offer 2",
  }],
  "clear": [ALL, 3, ["offer 2, offer 3", "clear, poll"], { before: "offer 1" }],
  "latest": [FIFO, 3, ["offer 2, offer 3", "latest, latest"], {
    before: "offer 1",
  }],
  "batches": [FIFO, 3, [
    "offerMany 1 2, offerMany 3 4",
    "pollMany 2, pollMany 3",
  ], { codec: "scalar", rollover: 2 ** 32 }],
  "recover while running": [ALL, 2, ["offer 1, offer 2", "poll", "recover"]],
  "rivals and a cancel": [
    ["claims"],
    1,
    ["claim 1 1", "claim 1 2", "cancel 1"],
    SUBMITTED,
  ],
  "a worker retires": [["claims"], 1, [
    "claim 1 1",
    "claim 1 2",
    "retire 1, holds 1 1",
  ], SUBMITTED],
  "a task is posted again while its first worker dies": [["claims"], 1, [
    "claim 1 1, retire 1",
    "claim 1 2, claim 1 2",
    "retire 1, holds 1 1",
  ], SUBMITTED],
  "both retire": [["claims"], 1, [
    "claim 1 1",
    "claim 1 2",
    "retire 1, holds 1 1, retire 2, holds 1 2",
  ], SUBMITTED],
  "a slot is used again": [["claims"], 1, [
    "claim 1 1",
    "claim 2 2",
    "cancel 1, submit 2",
  ], SUBMITTED],
  "a retiring worker and a cancel": [["claims"], 1, [
    "claim 1 1, retire 1, claim 2 1",
    "cancel 1, submit 2, holds 2 1",
  ], SUBMITTED],
  "two producers": [MPMC, 2, ["offer 1, poll", "offer 2, poll"]],
  "two producers, one consumer": [MPMC, 1, [
    "offer 1",
    "offer 2",
    "poll, poll",
  ]],
  "two consumers": [MPMC, 2, ["offer 3", "poll, poll", "poll"], {
    before: "offer 1, offer 2",
  }],
  "take and put back": [MPMC, 2, ["poll, offer 3", "poll, offer 4"], {
    before: "offer 1, offer 2",
  }],
  "rival drains": [MPMC, 3, ["drain 2", "drain 3, offer 4"], {
    codec: "custom",
    before: "offer 1, offer 2, offer 3",
  }],
  "rival batches": [RINGS, 3, [
    "offerMany 1 2, pollMany 2",
    "offerMany 3 4, pollMany 3",
  ], { codec: "scalar" }],
  "a crowd of lookers": [
    RINGS,
    2,
    ["offer 2", "recover, offer 3", "size, toArray, latest"],
    { before: "offer 1" },
  ],
  "a slow reader is lapped": [MPMC, 1, [
    "peek, poll",
    "poll, offer 2, poll, offer 3, poll, offer 4, poll, offer 5",
  ], { before: "offer 1" }],
  "a slow writer is lapped": [MPMC, 1, [
    "offer 1",
    "offer 2, poll, offer 3, poll, offer 4, poll, offer 5",
  ]],
  "growing": [["growable"], 4, [
    "offer 3, offer 4, offer 5",
    "poll, offer 6, poll",
  ], { before: "offer 1, offer 2" }],
  "two producers, one grows it": [["growable"], 2, [
    "offer 1",
    "offer 2",
    "poll",
  ]],
  "no spare": [["mpmc", "limited"], 3, ["offer 1, poll", "offer 2, poll"], {
    spares: 0,
  }],
  "one spare": [
    ["mpmc", "growable"],
    2,
    ["offer 1", "offer 2, poll, offer 3"],
    {
      spares: 1,
    },
  ],
  "refused with a spare in hand": [["mpmc"], 1, ["offer 1", "offer 2"], {
    spares: 2,
  }],
  "evict with one spare": [["limited"], 2, ["force 3", "force 4, poll"], {
    spares: 1,
    before: "offer 1, offer 2",
  }],
  "long hand-over": [ALL, 1, ["offer 1, offer 2", "poll, poll"], LONG],
  "long rivals": [MPMC, 2, ["offer 3, poll", "poll, offer 4"], {
    ...LONG,
    before: "offer 1",
  }],
  "long refusals": [MPMC, 1, ["offer 1", "offer 3, poll, offer 4"], LONG],
  "a long peek is lapped": [MPMC, 1, ["peek", "poll, offer 3"], {
    ...LONG,
    before: "offer 1",
  }],
  "long snapshot": [["spsc", "mpmc", "growable"], 2, [
    "offer 3",
    "poll",
    "toArray",
  ], { ...LONG, before: "offer 1, offer 2" }],
  "long clear": [ALL, 3, ["offer 3", "clear, poll"], {
    ...LONG,
    before: "offer 1, offer 2",
  }],
  "long drains": [["mpmc", "stack"], 3, ["drain 2", "drain 2, offer 4"], {
    ...LONG,
    codec: "long custom",
    before: "offer 1, offer 2, offer 3",
  }],
  "long evictions": [["limited"], 1, ["force 2", "force 3, poll"], {
    ...LONG,
    before: "offer 1",
  }],
  "evict for bytes": [["limited"], 3, ["force 3", "force 5, poll"], {
    codec: "long",
    chunks: 4,
    fits: 2,
    before: "offer 1",
  }],
  "ABA": [["stack"], 3, ["poll, poll", "clear, offer 4"], {
    before: "offer 1, offer 2, offer 3",
  }],
  "evict against a consumer": [["limited"], 1, [
    "force 2, force 3, evicted",
    "poll, poll",
  ], { before: "offer 1" }],
  "two evictors": [["limited"], 2, ["force 3", "force 4", "poll, size"], {
    before: "offer 1, offer 2",
    rollover: 2 ** 32,
  }],
  "evict against a reader": [["limited"], 2, [
    "force 3, force 4",
    "toArray, peek, latest",
  ], { before: "offer 1, offer 2" }],
  "evict against recover": [["limited"], 1, [
    "force 2",
    "recover, force 3, poll",
  ], { before: "offer 1" }],
  "rival holders": [["pool", "semaphore"], 2, [
    "tryAcquire, release, tryAcquire",
    "tryAcquire, tryAcquire, release",
    "size",
  ]],
  "double release": [["pool"], 1, ["release 0", "release 0"], {
    before: "tryAcquire",
  }],
  "wait for a release": [["pool", "semaphore"], 1, [
    "acquire, release",
    "acquireAsync, release",
    "recover",
  ]],
  "give up on a block": [["pool"], 1, [
    "release 0",
    "acquireTimed, release",
    "acquireAborted",
  ], { before: "tryAcquire" }],
  "close against a waiting acquire": [["pool", "semaphore"], 1, [
    "acquire",
    "acquireAsync",
    "close 1",
  ], {
    before: "tryAcquire",
  }],
  "close against a release": [["pool"], 1, [
    "acquire, release",
    "close, release 0, tryAcquire",
  ], {
    before: "tryAcquire",
  }],
  "close against an acquire": [["pool", "semaphore"], 1, [
    "acquire",
    "close",
    "isClosed, size",
  ]],
  "give up on a permit": [["semaphore"], 1, [
    "tryAcquire, release",
    "acquireTimed, release",
    "acquireAborted",
  ]],
  "the count touches zero and rises again": [["group"], 1, [
    "done, add 1",
    "wait",
    "waitAsyncAndDone",
  ], { before: "add 2" }],
  "rivals count down": [["group"], 1, [
    "done, done",
    "add 1, done, done",
    "waitTimed, size",
  ], { before: "add 2" }],
  "close against the last done": [["group"], 1, ["done", "close 1", "wait"], {
    before: "add 1",
  }],
  "rival passes": [["gate"], 2, [
    "tryPass, tryPass",
    "tryPass, isLimited",
    "tick 6, tick 6",
  ]],
  "one pass an interval": [["gate"], 1, [
    "tryPass, tryPass",
    "tick 11, tryPass, tick 11",
    "tryPass",
  ]],
};

const BLOCKING = {
  "sync both ways": [ALL, 1, ["put 1, put 2", "take, take"]],
  "async both ways": [ALL, 1, [
    "putAsync 1, putAsync 2",
    "takeAsync, takeAsync",
  ]],
  "the last item": [ALL, 1, ["put 1, close", "take, takeNext"]],
  "close against a producer": [ALL, 1, [
    "put 2, offer 3",
    "takeMany 2",
    "close",
  ], { before: "offer 1" }],
  "timeouts": [ALL, 1, ["putTimed 1, putTimed 2", "takeTimed, takeAsyncTimed"]],
  "aborts": [ALL, 1, ["putAborted 1, putAborted 2", "takeAborted"]],
  "readiness": [["spsc", "mpmc", "stack"], 1, [
    "writable, offer 2, close",
    "poll, readable, poll",
  ], { before: "offer 1" }],
  "completion": [["spsc", "mpmc", "stack"], 1, [
    "close",
    "poll, isCompleted",
    "completed",
  ], { before: "offer 1" }],
  "two sleepers": [["mpmc", "stack"], 2, [
    "offerMany 1 2",
    "take",
    "takeAsync",
  ]],
  "a timeout against a delivery": [["mpmc"], 1, ["put 1", "takeTimed", "take"]],
  "an abort against a delivery": [["mpmc"], 1, [
    "put 1",
    "takeAborted",
    "takeAsync",
  ]],
  "two sleeping producers": [["mpmc"], 2, ["put 3", "putAsync 4", "clear"], {
    before: "offer 1, offer 2",
  }],
  "snapshot": [["stack"], 2, ["offer 3", "poll, poll, offer 4", "toArray"], {
    before: "offer 1, offer 2",
  }],
  "long snapshot": [["stack"], 2, ["poll, offer 3", "toArray"], {
    ...LONG,
    before: "offer 1, offer 2",
  }],
  "waiting for bytes": [ALL, 2, ["put 1, putAsync 3", "take, take"], {
    codec: "long",
    chunks: 2,
    fits: 1,
  }],
  "rivals for bytes": [["mpmc", "limited"], 2, ["put 1", "put 3", "take"], {
    codec: "long",
    chunks: 2,
    fits: 1,
  }],
  "two wait for bytes": [["limited"], 2, ["put 1", "put 3"], {
    codec: "long",
    chunks: 2,
    fits: 1,
  }],
  "close against the last item": [MPMC, 1, ["offer 1", "close, poll"]],
  "close against growth": [["growable"], 2, ["offer 2", "close, poll, poll"], {
    before: "offer 1",
  }],
  "lingering": [["spsc", "mpmc"], 2, [
    "put 1, put 2, close",
    "takeManyLinger 3, takeManyLingerAsync 3",
  ]],
  "lingering against a rival": [["mpmc"], 2, [
    "put 1",
    "takeManyLingerAsync 2",
    "poll",
  ]],
  "select from both": [["spsc", "mpmc"], 1, [
    "put 1, put2 2",
    "select, selectFair",
  ], PAIR],
  "select, two producers": [["mpmc"], 1, ["put 1", "put2 2", "select"], PAIR],
  "select against a taker": [["mpmc"], 1, [
    "put2 1, put2 2",
    "select",
    "take2",
  ], PAIR],
  "rival selects": [["mpmc"], 1, ["put 1, put2 2", "select", "select"], PAIR],
  "select until both close": [["mpmc"], 1, [
    "close, put2 1, close2",
    "select, select",
  ], PAIR],
  "select gives up": [["mpmc"], 1, [
    "put2 1",
    "selectAborted, selectTimed",
  ], PAIR],
  "rival selects add": [
    ["mpmc"],
    1,
    ["selectPut 1", "selectPutSync 2", "poll"],
    PAIR,
  ],
  "selects feed each other": [["mpmc"], 1, [
    "selectForward 1, selectForward 2",
    "selectBackSync 3, selectBackSync 4",
  ], PAIR],
  "selects wait for room": [["mpmc"], 1, [
    "selectPut 3",
    "selectPutSync 4",
    "poll2, close",
  ], FULL_PAIR],
  "a select that adds gives up": [["mpmc"], 1, [
    "selectPutAborted 3, selectPutSyncTimed 4",
    "poll2",
  ], FULL_PAIR],
  "selectSync is woken": [["spsc", "mpmc"], 1, [
    "put2 1, put 2",
    "selectSync, selectSync",
  ], PAIR],
  "selectSync beside a sleeper": [["mpmc"], 1, [
    "put2 1, put2 2",
    "selectSync",
    "take2",
  ], PAIR],
  "two on one doorbell": [["mpmc"], 1, [
    "put 1, put2 2",
    "selectSync",
    "selectSync",
  ], PAIR],
  "selectSync until both close": [["mpmc"], 1, [
    "close, put2 1, close2",
    "selectSync, selectSync",
  ], PAIR],
  "select loses the last item": [["mpmc"], 1, [
    "select",
    "put 1, close",
    "poll",
  ], HALF_CLOSED_PAIR],
  "selectSync loses the last item": [["mpmc"], 1, [
    "selectSync",
    "put 1, close",
    "poll",
  ], HALF_CLOSED_PAIR],
  "rival reasons": [["mpmc"], 1, ["close 1", "close 2", "take"]],
};

function expand(table, blocking) {
  return Object.entries(table).flatMap((
    [title, [kinds, capacity, threads, rest]],
  ) =>
    kinds.map((kind) => ({
      name: `${blocking ? "blocking " : ""}${kind}: ${title}`,
      kind,
      blocking,
      capacity,
      threads,
      ...rest,
    }))
  );
}

export const SCENARIOS = [...expand(PLAIN, false), ...expand(BLOCKING, true)];

export function scenarioNamed(name) {
  const scenario = SCENARIOS.find((scenario) => scenario.name === name);
  if (!scenario) throw new Error(`There is no scenario "${name}"`);
  return scenario;
}
