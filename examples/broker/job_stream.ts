// A Redis stream of jobs, as one member of a consumer group sees it.

import type { Connections } from "./connections.ts";

const GROUP = "workers";
/** How long a read waits for a job, and so how long a shutdown may wait for it. */
const BLOCK_MS = 500;

/** Acknowledges a job, records its end and deletes it, unless another consumer has. */
const FINISH = `
if redis.call("XACK", KEYS[1], ARGV[1], ARGV[2]) == 1 then
  redis.call("XADD", KEYS[2], "*", "job", unpack(ARGV, 2))
  redis.call("XDEL", KEYS[1], ARGV[2])
end`;

/**
 * Claims abandoned jobs. Redis would drop in silence one that was trimmed from the stream,
 * so that is recorded as failed, in the same step.
 */
const CLAIM = `
local group, consumer, idle, count = unpack(ARGV)
local jobs = {}
for _, pending in ipairs(redis.call("XPENDING", KEYS[1], group, "IDLE", idle, "-", "+", count)) do
  local id, deliveries = pending[1], pending[4]
  if #redis.call("XRANGE", KEYS[1], id, id) == 0 then
    redis.call("XACK", KEYS[1], group, id)
    redis.call("XADD", KEYS[2], "*", "job", id, "reason", "It was trimmed from the stream",
      "attempt", deliveries, "consumer", consumer)
  else
    local entry = redis.call("XCLAIM", KEYS[1], group, consumer, idle, id)[1]
    table.insert(jobs, { id, entry[2], deliveries + 1 })
  end
end
return jobs`;

export interface Job {
  id: string;
  fields: Record<string, string>;
  /** How often it has been delivered, this time included. */
  attempt: number;
}

interface Entry {
  id: string;
  message: Record<string, string>;
}

export class JobStream {
  readonly consumer: string = crypto.randomUUID();
  readonly #connections: Connections;
  readonly #key: string;

  constructor(connections: Connections, key: string) {
    this.#connections = connections;
    this.#key = key;
  }

  async joinGroup(): Promise<void> {
    try {
      await this.#connections.run((redis) =>
        redis.xGroupCreate(this.#key, GROUP, "0", { MKSTREAM: true })
      );
    } catch (error) {
      const exists = String(error).includes("BUSYGROUP");
      if (!exists) throw error;
    }
  }

  /** Takes up to `count` jobs that no consumer has had. */
  async read(count: number): Promise<Job[]> {
    const from = { key: this.#key, id: ">" };
    const options = { COUNT: count, BLOCK: BLOCK_MS };
    const streams = await this.#connections.run((redis) =>
      redis.xReadGroup(GROUP, this.consumer, from, options)
    ) as { messages: Entry[] }[] | null;
    const entries = streams?.[0]?.messages ?? [];
    return entries.map(({ id, message }) => ({
      id,
      fields: message,
      attempt: 1,
    }));
  }

  /** Takes up to `count` jobs that were delivered `idleMs` ago, and never finished. */
  async claimAbandoned(count: number, idleMs: number): Promise<Job[]> {
    const claimed = await this.#connections.run((redis) =>
      redis.eval(CLAIM, {
        keys: [this.#key, `${this.#key}:failed`],
        arguments: [GROUP, this.consumer, `${idleMs}`, `${count}`],
      })
    ) as [id: string, words: string[], attempt: number][];
    return claimed.map(([id, words, attempt]) => {
      const pairs = words.flatMap((word, i) =>
        i % 2 ? [[words[i - 1], word]] : []
      );
      return { id, fields: Object.fromEntries(pairs), attempt };
    });
  }

  complete(job: Job, result: string): Promise<void> {
    return this.#finish(job, "done", { result });
  }

  /** The record leaves out the job's fields, as they hold a password. */
  fail(job: Job, reason: unknown): Promise<void> {
    return this.#finish(job, "failed", { reason: String(reason) });
  }

  async #finish(
    { id, attempt }: Job,
    end: "done" | "failed",
    details: Record<string, string>,
  ): Promise<void> {
    const record = {
      ...details,
      attempt: `${attempt}`,
      consumer: this.consumer,
    };
    await this.#connections.run((redis) =>
      redis.eval(FINISH, {
        keys: [this.#key, `${this.#key}:${end}`],
        arguments: [GROUP, id, ...Object.entries(record).flat()],
      })
    );
  }
}
