// An edge worker that batches the events of many requests.
//
//   POST /events   accepts one event, as text, within its API key's rate
//   GET  /status   shows the latest events, and what has been sent

import {
  AsyncQueue,
  KeyedRateGate,
  LimitedQueue,
  Semaphore,
} from "../../mod.ts";

const BATCH_EVENTS = 100;
const BATCH_DELAY_MS = 50;
const MAX_EVENT_LENGTH = 1024;

// All requests to this isolate share these. Other isolates have their own.
const rate = new KeyedRateGate({ limit: 300, interval: 60_000 });
const events = new AsyncQueue<string>({ capacity: 1000 });
const recent = new LimitedQueue<string>({ capacity: 10 });
const sends = new Semaphore({ capacity: 2 });
const sent = { batches: 0, events: 0 };

interface Env {
  /** Where the batches go: a service binding. */
  SINK: { fetch(url: string, init: RequestInit): Promise<Response> };
}

interface Context {
  waitUntil(work: Promise<unknown>): void;
}

/** No task outlives its request here, so each request offers to send a batch. */
async function offerToSend(env: Env): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve, BATCH_DELAY_MS));
  await sends.run(async () => {
    const batch = events.drain(BATCH_EVENTS);
    if (batch.length === 0) return;
    const body = batch.join("\n");
    await env.SINK.fetch("http://sink/", { method: "POST", body });
    sent.batches++;
    sent.events += batch.length;
  });
}

async function accept(request: Request): Promise<Response> {
  const event = await request.text();
  const key = request.headers.get("X-Api-Key") ?? "";
  if (!rate.tryPass(key)) {
    const seconds = Math.ceil(rate.retryAfter(key) / 1000);
    const headers = { "Retry-After": `${seconds}` };
    return new Response("Too many requests", { status: 429, headers });
  }
  if (event.length > MAX_EVENT_LENGTH || event.includes("\n")) {
    const text = `An event is one line of up to ${MAX_EVENT_LENGTH} characters`;
    return new Response(text, { status: 400 });
  }
  try {
    await events.enqueue(event, { timeout: 1000 });
  } catch {
    return new Response("Too many events", { status: 503 });
  }
  recent.enqueue(event);
  return new Response(null, { status: 202 });
}

export default {
  async fetch(request: Request, env: Env, context: Context): Promise<Response> {
    if (request.method !== "POST") {
      const waiting = events.size;
      return Response.json({ recent: recent.toArray(), waiting, sent });
    }
    const response = await accept(request);
    if (response.ok) context.waitUntil(offerToSend(env));
    return response;
  },
};
