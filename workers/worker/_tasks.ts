import { mustBe, orUndefined, show } from "../../internal/for_workers.ts";
import type { TaskFunction } from "../types.ts";

/** An object's functions by name, with the methods of its class. */
export class TaskTable {
  readonly #object: object;
  readonly #tasks = new Map<string, TaskFunction>();
  /** Read only when a call names one. Bundlers turn a module's exports into these. */
  readonly #getters = new Set<string>();

  constructor(object: object) {
    this.#object = object;
    let holder: object | null = typeof object === "object" ? object : null;
    while (holder && holder !== Object.prototype) {
      for (const name of Object.getOwnPropertyNames(holder)) {
        if (name === "constructor" || this.#getters.has(name)) continue;
        const { get } = Object.getOwnPropertyDescriptor(holder, name) ?? {};
        if (get) this.#getters.add(name);
        else this.#read(name);
      }
      holder = Object.getPrototypeOf(holder);
    }
    if (this.#tasks.size + this.#getters.size > 0) return;
    throw mustBe("serve", "tasks", "an object of functions", object);
  }

  /** Throws for an unknown name. */
  get(name: string): TaskFunction {
    const task = this.#tasks.get(name) ??
      (this.#getters.has(name) && orUndefined(() => this.#read(name)));
    if (task) return task;
    const names = this.#tasks.size > 0 ? this.#tasks.keys() : this.#getters;
    throw new TypeError(
      `Cannot call ${show(name)}: there is no such task; the tasks are ` +
        [...names].join(", "),
    );
  }

  #read(name: string): TaskFunction | undefined {
    const task: unknown = Reflect.get(this.#object, name);
    if (typeof task !== "function") return undefined;
    const bound: TaskFunction = task.bind(this.#object);
    this.#tasks.set(name, bound);
    return bound;
  }
}
