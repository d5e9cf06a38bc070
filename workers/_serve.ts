// The worker's side: it claims tasks, runs them, and answers.

import type { SharedCore } from "../blocking/_shared_core.ts";
import { checkInteger, checkObject, mustBe, show } from "../internal/_check.ts";
import { Deque } from "../internal/_deque.ts";
import { call } from "../wait/_call.ts";
import type { Operation } from "../wait/_line.ts";
import { Badge } from "./_badge.ts";
import { Claims } from "./_claims.ts";
import { Context } from "./_context.ts";
import { READY, type Setup } from "./_letters.ts";
import { ID, type Message, messageQueue } from "./_message.ts";
import { Parent } from "./_parent.ts";
import type { ServeOptions, Task } from "./types.ts";

/** What letters have brought. */
interface Inbox {
  readonly tasks: Deque<Int32Array>;
  letters: number;
}

let isServing = false;

/** An object's functions by name, with the methods of its class. */
function tableOf(tasks: object): Map<string, Task> {
  const table = new Map<string, Task>();
  let holder: object | null = typeof tasks === "object" ? tasks : null;
  for (
    ;
    holder && holder !== Object.prototype;
    holder = Object.getPrototypeOf(holder)
  ) {
    for (const name of Object.getOwnPropertyNames(holder)) {
      const task: unknown = name !== "constructor" && Reflect.get(tasks, name);
      if (typeof task === "function") table.set(name, task.bind(tasks));
    }
  }
  if (table.size > 0) return table;
  throw mustBe("serve", "tasks", "an object of functions", tasks);
}

class Server {
  readonly badge: Badge;
  readonly #table: Map<string, Task>;
  readonly #setup: Setup;
  readonly #inbox: Inbox;
  readonly #claims: Claims;
  readonly #tasks: SharedCore<Message>;
  readonly #answers: SharedCore<Message>;
  readonly #listening = new Set<Context>();
  /** The tasks that have yet to end, or to find room for their answer. */
  #running = 0;
  #onFree = (): void => {};

  constructor(table: Map<string, Task>, setup: Setup, inbox: Inbox) {
    this.#table = table;
    this.#setup = setup;
    this.#inbox = inbox;
    this.badge = new Badge(setup.badge);
    this.#claims = new Claims(setup.claims);
    this.#tasks = messageQueue(setup.tasks);
    this.#answers = messageQueue(setup.answers);
  }

  /** Resolves when the pool has closed. */
  async run(concurrency: number): Promise<void> {
    const next: Operation<boolean> = this.#tasks.taking(() =>
      this.#startNext()
    );
    do {
      while (this.#running >= concurrency) {
        await new Promise<void>((resolve) => this.#onFree = resolve);
      }
    } while (await call(next));
  }

  onLetter(hasTasks: boolean): void {
    for (const context of this.#listening) context.update();
    if (hasTasks) this.#tasks.filled.events.notifyAll();
  }

  /** Claims and starts a task in one step. False once the pool has closed. */
  #startNext(): boolean | undefined {
    const { store, coder } = this.#tasks;
    const head = store.peek() as Int32Array | undefined;
    const own = this.#inbox.tasks.takeFirst();
    // Read after the head, so that no task overtakes a letter that came before it.
    if (!own && this.#inbox.letters !== this.badge.letters) return undefined;
    const task = own ?? head;
    if (!task) {
      return store.isClosed() && !this.badge.isEnded ? false : undefined;
    }
    const isMine = this.#claims.claim(
      task[ID]!,
      this.#setup.worker,
      this.badge,
    );
    if (!isMine && this.badge.isEnded) return undefined;
    const message = isMine ? coder.decode(task) : undefined;
    if (!own) store.remove(store.ticket());
    if (this.#claims.hasBacklog) this.#answers.filled.events.notify();
    if (message) this.#start(message);
    return true;
  }

  #start({ id, name, value }: Message): void {
    const { data, worker } = this.#setup;
    const isCancelled = (): boolean => !this.#claims.isHeld(id, worker);
    const context = new Context(data, isCancelled, this.#listening);
    this.#running++;
    let result: unknown;
    try {
      const task = this.#table.get(name!) ?? this.#noSuchTask(name);
      result = task(value, context);
      if (typeof (result as PromiseLike<unknown>)?.then === "function") {
        return void Promise.resolve(result).then(
          (value) => this.#answer(context, id, value, false),
          (error) => this.#answer(context, id, error, true),
        );
      }
    } catch (error) {
      return this.#answer(context, id, error, true);
    }
    this.#answer(context, id, result, false);
  }

  #noSuchTask(name: unknown): never {
    const known = [...this.#table.keys()].join(", ");
    throw new TypeError(
      `Cannot run ${show(name)}: there is no such task; the tasks are ${known}`,
    );
  }

  #answer(
    context: Context,
    id: number,
    value: unknown,
    isError: boolean,
  ): void {
    context.end();
    // On Deno, code can go on after `process.exit`.
    if (this.badge.isEnded) return;
    const answers = this.#answers;
    try {
      const answer = answers.pack({ id, name: undefined, value, isError });
      if (answers.put(answer, false)) this.#free();
      else call(answers.putting(answer)).then(this.#free);
    } catch (refusal) {
      // An error always travels, but a getter may have thrown anything.
      const error = refusal instanceof Error
        ? refusal
        : new Error(show(refusal));
      this.#answer(context, id, error, true);
    }
  }

  readonly #free = (): void => {
    this.#running--;
    this.#onFree();
  };
}

export async function serve(
  tasks: object,
  options: ServeOptions,
): Promise<void> {
  const table = tableOf(tasks);
  checkObject("serve", "options", options);
  const { concurrency = 1 } = options;
  checkInteger("serve", "concurrency", concurrency, 1, Infinity);
  if (isServing) throw new TypeError("Cannot serve: this worker already does");
  const parent = new Parent();
  const inbox: Inbox = { tasks: new Deque(), letters: 0 };
  let server: Server | undefined;
  isServing = true;
  try {
    const setup = await parent.connect(({ sluice, tasks }) => {
      inbox.letters = sluice;
      for (const task of tasks) inbox.tasks.push(task);
      server?.onLetter(tasks.length > 0);
    });
    server = new Server(table, setup, inbox);
    parent.watchForEnd(server.badge);
    server.badge.setReady();
    parent.post(READY);
    await server.run(concurrency);
    parent.leave(server.badge);
  } finally {
    isServing = false;
  }
}
