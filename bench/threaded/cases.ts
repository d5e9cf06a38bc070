import { BlockingQueue, codecs, MpmcQueue, SpscRing } from "../../mod.ts";
import { refuseGeneratedCode } from "../../tests/support/generated_code.js";
import { batches, ringbufBatches } from "./batches.ts";
import { copiedFrames, pooledFrames, transferredFrames } from "./frames.ts";
import { queuedLines, streamedLines } from "./logs/sides.ts";
import { activities, blobs, orders, payments, strings } from "./messages.ts";
import { msgpackr } from "./msgpackr.ts";
import { multithreadingLocks, sharedSemaphore } from "./mutexes.ts";
import { bodies, bodyCodec, numbers } from "./numbers.ts";
import { blocking, crowd, roundTrip, single } from "./ours.ts";
import {
  messageRoundTrip,
  messages,
  multithreading,
  ringbuf,
} from "./peers.ts";
import { REAL_DATA } from "./real_data.ts";
import { type Kind, KINDS, OTHER_KINDS } from "./schemas.ts";
import { creditedDispatcher, dispatcher, wakeUp } from "./selects.ts";
import type { Payload, Side } from "./side.ts";
import * as talks from "./tasks/talks.ts";
import * as tasks from "./tasks/sides.ts";

/** The sides are made on demand, so that a process holds only its own case. */
export interface Case {
  title: string;
  ours(): Side;
  peers(): Side[] | Promise<Side[]>;
  /** The peer to show in the short table, if the case is there. */
  headline?: string;
  /** The title under which the short table merges it with others. */
  group?: string;
  /** Whether it is also measured in a process that has used everything. */
  isAlsoUsed?: boolean;
  isRoundTrip?: boolean;
}

const { int32 } = codecs;

/** A BlockingQueue with no codec named, against postMessage. */
function message<T>(title: string, payload: () => Payload<T>): Case {
  return {
    title,
    ours: () => blocking(payload()),
    peers: () => [messages(payload())],
  };
}

/** The same, also against msgpackr. */
function object<T>(title: string, payload: () => Payload<T>): Case {
  return {
    ...message(title, payload),
    peers: async () => [messages(payload()), await msgpackr(payload())],
    isAlsoUsed: true,
  };
}

function calls(title: string, inFlight: number): Case {
  return {
    title,
    ours: () => tasks.calls(inFlight),
    peers: async () => [
      await tasks.piscina(inFlight),
      await tasks.poolifier(inFlight),
    ],
    headline: "piscina or poolifier",
    isRoundTrip: true,
  };
}

function stream(title: string, window?: number): Case {
  return {
    title,
    ours: () => talks.streamed(window),
    peers:
      () => [blocking(payments(), { isAsync: true }), messages(payments())],
    isRoundTrip: true,
  };
}

export const POOL: Record<string, Case> = {
  "task": calls("Tiny tasks, one at a time", 1),
  "tasks": calls("Tiny tasks, 64 in flight", 64),
  "task-sync": {
    title: "Tiny tasks, `runSync`",
    ours: tasks.blockingCalls,
    peers: async () => [await tasks.synckit()],
    headline: "synckit",
    isRoundTrip: true,
  },
  "task-map": {
    title: "Tasks of 1 ms, `map`, two workers",
    ours: tasks.mapped,
    peers: () => [tasks.oneThread],
  },
  "task-stream": stream("A stream of small rows"),
  "task-stream-wide": stream("The same, with a `window` of 1,024", 1024),
  "task-callback": {
    title: "A callback's round trip",
    ours: talks.calledBack,
    peers: () => [talks.called(), talks.postedBack],
    isRoundTrip: true,
  },
};

export const MESSAGES: Record<string, Case> = {
  "fields": {
    ...object("Six mixed fields", payments),
    headline: "postMessage",
  },
  "nested": object("A nested order", orders),
  "shapes": message("Three shapes in turn", activities),
  "for-await": {
    ...message("Six mixed fields, by `for await`", payments),
    ours: () => blocking(payments(), { isAsync: true }),
  },
  "string-64": message("Strings of 64 characters", () => strings(64)),
  "string-1k": message("Strings of 1,024 characters", () => strings(1024)),
  "string-32k": message("Strings of 32,768 characters", () => strings(32_768)),
  "string-240k": message(
    "Strings of 240,000 characters",
    () => strings(240_000),
  ),
  "bytes": message("An id and 4 KB of bytes", blobs),
  "logs": {
    title: "Log lines to a worker",
    ours: () => queuedLines,
    peers: async () => [await streamedLines()],
  },
};

export const SELECTS: Record<string, Case> = {
  "select-dispatch": {
    title: "A dispatcher and two workers",
    ours: () => dispatcher,
    peers: () => [creditedDispatcher],
    isRoundTrip: true,
  },
  "select-wake": {
    title: "Waking a `selectSync`",
    ours: () => wakeUp("selectSync"),
    peers: () => [wakeUp("dequeueSync")],
  },
};

export const NUMBERS: Record<string, Case> = {
  "int32": {
    title: "BlockingQueue, `int32`, sync",
    ours: () => blocking(numbers, { codec: int32 }),
    peers: () => [messages(numbers)],
    headline: "postMessage",
    isAlsoUsed: true,
  },
  "int32-async": {
    title: "BlockingQueue, `int32`, `for await`",
    ours: () => blocking(numbers, { codec: int32, isAsync: true }),
    peers: () => [messages(numbers), multithreading],
  },
  "struct": {
    title: "BlockingQueue, six numbers as `struct`",
    ours: () => blocking(bodies, { codec: bodyCodec }),
    peers: () => [messages(bodies)],
    isAlsoUsed: true,
  },
  "spsc": {
    title: "SpscRing, `int32`",
    ours: () => single(SpscRing),
    peers: () => [ringbuf],
    headline: "ringbuf.js",
    isAlsoUsed: true,
  },
  "spsc-batch": {
    title: "SpscRing, batches of 256",
    ours: () => batches(SpscRing),
    peers: () => [ringbufBatches],
  },
  "mpmc": {
    title: "MpmcQueue, `int32`",
    ours: () => single(MpmcQueue),
    peers: () => [ringbuf],
  },
  "mpmc-batch": {
    title: "MpmcQueue, batches of 256",
    ours: () => batches(MpmcQueue),
    peers: () => [ringbufBatches],
  },
  "mpmc-4x4": {
    title: "MpmcQueue, 4×4",
    ours: () => crowd(MpmcQueue, 4),
    peers: () => [crowd(MpmcQueue, 1)],
  },
  "blocking-4x4": {
    title: "BlockingQueue, 4×4",
    ours: () => crowd(BlockingQueue, 4),
    peers: () => [crowd(BlockingQueue, 1)],
  },
  "mutex": {
    title: "SharedSemaphore, four threads",
    ours: () => sharedSemaphore,
    peers: multithreadingLocks,
  },
  "trip-sync": {
    title: "Round trip, sync",
    ours: () => roundTrip({ isAsync: false }),
    peers: () => [messageRoundTrip],
    isRoundTrip: true,
  },
  "trip-async": {
    title: "Round trip, async",
    ours: () => roundTrip({ isAsync: true }),
    peers: () => [messageRoundTrip],
    isRoundTrip: true,
  },
  "frames": {
    title: "SharedPool, 1 MB frames",
    ours: () => pooledFrames,
    peers: () => [copiedFrames, transferredFrames],
  },
};

export const REAL: Record<string, Case> = Object.fromEntries(
  Object.entries(REAL_DATA).map(([name, [title, payload]]) => [`real-${name}`, {
    title,
    ours: () => blocking(payload()),
    peers: () => [
      messages(payload()),
      blocking(payload(), { name: "codecs.json()", codec: codecs.json() }),
    ],
    headline: "postMessage",
    group: "Real data of ten kinds",
  }]),
);

function withDefaultCodec([, payload]: Kind): Side {
  return blocking(payload(), { name: "the default codec" });
}

function typed(kind: Kind): Case {
  const [title, payload, codec] = kind;
  return {
    title,
    ours: () => blocking(payload(), { codec }),
    peers: async () => [
      messages(payload()),
      withDefaultCodec(kind),
      await msgpackr(payload()),
    ],
  };
}

/** As in workerd, or under a content security policy. */
function withPlainLoops(kind: Kind): Case {
  const [title, payload, codec] = kind;
  return {
    title,
    ours() {
      refuseGeneratedCode();
      return blocking(payload(), { codec });
    },
    peers: () => [withDefaultCodec(kind)],
  };
}

function casesOf(
  prefix: string,
  kinds: Record<string, Kind>,
  caseOf: (kind: Kind) => Case,
): Record<string, Case> {
  return Object.fromEntries(
    Object.entries(kinds).map((
      [name, kind],
    ) => [`${prefix}-${name}`, caseOf(kind)]),
  );
}

export const TYPED = {
  ...casesOf("typed", KINDS, (kind) => ({
    ...typed(kind),
    headline: "postMessage",
    group: "Six kinds of message, with a schema",
    isAlsoUsed: true,
  })),
  ...casesOf("typed", OTHER_KINDS, typed),
};
export const PLAIN = casesOf(
  "plain",
  { ...KINDS, ...OTHER_KINDS },
  withPlainLoops,
);

export const CASES = {
  ...POOL,
  ...REAL,
  ...MESSAGES,
  ...TYPED,
  ...PLAIN,
  ...SELECTS,
  ...NUMBERS,
};

/** Ours comes first. In a given `state` of the process, it is measured alone. */
export async function sidesOf(name: string, state?: string): Promise<Side[]> {
  const { ours, peers } = CASES[name]!;
  return [ours(), ...state ? [] : await peers()];
}
