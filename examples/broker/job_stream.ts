// A Redis stream of jobs, as one member of a consumer group sees it.

import type { Connections } from "./connections.ts";

const GROUP = "workers";
/** How long a read waits for a job, and so how long a shutdown may wait for it. */
const BLOCK_MS = 500;

/** Acknowledges a job and records its end, unless another consumer has. */
const FINISH = `
if redis.call("XACK", KEYS[1], ARGV[1], ARGV[2]) == 1 then
  redis.call("XADD", KEYS[2], "*", "job", unpack(ARGV, 2))
end`;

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
  claimAbandoned(count: number, idleMs: number): Promise<Job[]> {
    const key = this.#key;
    return this.#connections.run(async (redis) => {
      const filter = { IDLE: idleMs };
      const pending = await redis.xPendingRange(
        key,
        GROUP,
        "-",
        "+",
        count,
        filter,
      );
      const jobs: Job[] = [];
      for (const { id, deliveriesCounter } of pending) {
        // It gives nothing if another consumer has just claimed the job.
        const [entry] = await redis.xClaim(
          key,
          GROUP,
          this.consumer,
          idleMs,
          id,
        );
        const attempt = deliveriesCounter + 1;
        if (entry) jobs.push({ id, fields: entry.message, attempt });
      }
      return jobs;
    });
  }

  complete(job: Job, result: string): Promise<void> {
    return this.#finish(job, "done", { result });
  }

  fail(job: Job, reason: unknown): Promise<void> {
    const fields = JSON.stringify(job.fields);
    return this.#finish(job, "failed", { fields, reason: String(reason) });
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
