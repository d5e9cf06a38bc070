// A reservation is a task that runs no code, and holds its worker until it is
// withdrawn. So it waits its turn, and `close` waits for it. If its worker dies before
// the grant, it goes to another.
//
//   waiting ──grant──▶ held ──`release`──▶ released
//                        └───────────────────┴──its worker is lost──▶ revoked

import { checkWait, disposeKey } from "../../internal/for_workers.ts";
import { refuse, type Settle } from "../../wait/for_workers.ts";
import type { AnyCallOptions, RunOptions } from "../types.ts";
import { begin, type Target } from "./_begin.ts";
import { runBlocking } from "./_blocking.ts";
import type { Call, Need, Receiver } from "./_call.ts";
import type { Encoder } from "./_encoder.ts";
import { run } from "./_run.ts";
import { stream } from "./_stream.ts";
import type { Supervisor } from "./_supervisor.ts";
import type { Assignment, Grant } from "./_task.ts";

/** It receives its own call's grant, and is then the target of the holder's calls. */
class Reservation implements Receiver, Target {
  readonly promise: Promise<unknown>;
  readonly supervisor: Supervisor;
  readonly encoder: Encoder;
  #state: "waiting" | "held" | "released" | "revoked" = "waiting";
  #grant: Grant | undefined = undefined;
  /** Why it was revoked. */
  #failure: Error | undefined = undefined;
  /** The holder's tasks that are not over. */
  #openTasks = 0;
  #resolve!: Settle;
  #reject!: Settle;

  constructor({ supervisor, encoder }: Target) {
    this.supervisor = supervisor;
    this.encoder = encoder;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  get assignment(): Assignment {
    return { seat: this.#grant!.seat, isReserved: true };
  }

  get need(): Need | undefined {
    return this.#state === "held" ? "a release" : undefined;
  }

  onResult(grant: Grant): void {
    const release = (): void => this.#release();
    this.#state = "held";
    this.#grant = grant;
    this.#resolve({
      run: (name: string, input: unknown, options: AnyCallOptions) =>
        run(this, "run", name, input, options),
      runSync: (name: string, input: unknown, options: AnyCallOptions) =>
        runBlocking(this, name, input, options),
      stream: (name: string, input: unknown, options: AnyCallOptions) =>
        stream(this, name, input, options),
      release,
      [disposeKey()]: release,
    });
  }

  onTaskError(error: unknown): void {
    this.#reject(error);
  }

  onRejection(reason: unknown): void {
    this.#reject(reason);
  }

  onRevoked(error: Error): void {
    this.#state = "revoked";
    this.#failure = error;
  }

  /** A pool that is closing still lets the holder finish its work. */
  checkOpen(): void {
    if (this.#state === "revoked") throw this.#failure;
    if (this.#state !== "released") return;
    throw new TypeError("Cannot begin a call: the worker has been released");
  }

  onSubmit(call: Call): void {
    this.#openTasks++;
    call.whenTaskIsOver(() => {
      this.#openTasks--;
      this.#giveBackIfDone();
    });
  }

  #release(): void {
    if (this.#state !== "held") return;
    this.#state = "released";
    this.#giveBackIfDone();
  }

  #giveBackIfDone(): void {
    if (this.#state === "released" && this.#openTasks === 0) {
      this.#grant!.release();
    }
  }
}

export function reserve<Worker>(
  pool: Target,
  limits: RunOptions | undefined,
): Promise<Worker> {
  try {
    checkWait(limits);
    const reservation = new Reservation(pool);
    const options = { signal: limits?.signal, timeout: limits?.timeout };
    const request = {
      method: "reserve",
      name: "",
      input: undefined,
      options,
      origin: undefined,
    } as const;
    begin(pool, request, reservation);
    return reservation.promise as Promise<Worker>;
  } catch (error) {
    return refuse(error);
  }
}
