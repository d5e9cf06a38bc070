// An edge worker that batches the events of many requests.
//
//   POST /events   accepts one event, as text, within its API key's rate
//   GET  /status   shows the latest events, and what has been sent

import {
  AsyncQueue,
  LimitedQueue,
  ObjectPool,
  RateGate,
  Semaphore,
} from "../../mod.ts";

const BATCH_EVENTS = 100;
const BATCH_DELAY_MS = 50;
const MAX_EVENT_BYTES = 1024;
const RATE = { limit: 300, interval: 60_000 };
const MAX_KEYS = 1000;
const MAX_SENDS = 2;
const SEND_MS = 10_000;

// All requests to this isolate share these. Other isolates have their own.
const events = new AsyncQueue<string>({ capacity: 1000 });
const recent = new LimitedQueue<string>({ capacity: 10 });
const sends = new Semaphore({ capacity: MAX_SENDS });
const buffers = new ObjectPool({
  capacity: MAX_SENDS,
  create: () => new Uint8Array(BATCH_EVENTS * (MAX_EVENT_BYTES + 1)),
});
// A gate takes some kilobytes, so only the newest keys keep theirs.
const gates = new Map<string, RateGate>();
const keys = new LimitedQueue<string>({
  capacity: MAX_KEYS,
  onEvict: (key) => gates.delete(key),
});
const sent = { batches: 0, events: 0 };
const encoder = new TextEncoder();

interface Env {
  /** Where the batches go: a service binding. */
  SINK: { fetch(url: string, init: RequestInit): Promise<Response> };
}

interface Context {
  waitUntil(work: Promise<unknown>): void;
}

/** Check the key first in real use, or made-up ones would push the others out. */
function gateOf(key: string): RateGate {
  if (!gates.has(key)) {
    gates.set(key, new RateGate(RATE));
    keys.enqueue(key);
  }
  return gates.get(key)!;
}

/** No task outlives its request here, so each request offers to send a batch. */
async function offerToSend(env: Env): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve, BATCH_DELAY_MS));
  // A request that is cut off keeps its permit. So the wait and the send together
  // stay within the 30 seconds that `waitUntil` gives.
  if (events.size > 0) {
    await sends.run(() => sendBatch(env), { timeout: SEND_MS });
  }
}

async function sendBatch(env: Env): Promise<void> {
  const batch = events.drain(BATCH_EVENTS);
  if (batch.length === 0) return;
  const buffer = buffers.acquire();
  try {
    const { written } = encoder.encodeInto(batch.join("\n"), buffer);
    await env.SINK.fetch("http://sink/", {
      method: "POST",
      body: buffer.subarray(0, written),
      signal: AbortSignal.timeout(SEND_MS),
    });
    sent.batches++;
    sent.events += batch.length;
  } finally {
    buffers.release(buffer);
  }
}

export default {
  async fetch(request: Request, env: Env, context: Context): Promise<Response> {
    if (request.method !== "POST") {
      return Response.json({
        recent: recent.toArray(),
        waiting: events.size,
        sent,
      });
    }
    const event = await request.text();
    const gate = gateOf(request.headers.get("X-Api-Key") ?? "");
    if (!gate.tryPass()) {
      const headers = { "Retry-After": `${Math.ceil(gate.retryAfter / 1000)}` };
      return new Response("Too many requests", { status: 429, headers });
    }
    if (
      encoder.encode(event).length > MAX_EVENT_BYTES || event.includes("\n")
    ) {
      return new Response(
        `An event is one line of up to ${MAX_EVENT_BYTES} bytes`,
        { status: 400 },
      );
    }
    try {
      await events.enqueue(event, { timeout: 1000, signal: request.signal });
    } catch {
      return new Response("Too many events", { status: 503 });
    }
    recent.enqueue(event);
    context.waitUntil(offerToSend(env));
    return new Response(null, { status: 202 });
  },
};
