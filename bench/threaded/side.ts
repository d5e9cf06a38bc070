import { pause, sleep } from "../../atomic/_backoff.ts";

/** The capacity of a queue that is waited on. */
export const CAPACITY = 1024;
/** The capacity of a ring of numbers that is polled. */
export const RING_CAPACITY = 16_384;

/** The workers of a measurement. */
export interface WorkerGroup {
  readonly workers: Worker[];
  /** Makes a worker call the side's `work` with `data`. */
  start(index: number, data: unknown, count: number): void;
}

/** One contender. Each moves `count` items, and throws if one is wrong. */
export interface Side {
  readonly name: string;
  /** How many of the workers it needs, if not one. */
  readonly workers?: number;
  /** The main thread's part. A round trip returns its times in ms. */
  run(
    count: number,
    group: WorkerGroup,
  ): Promise<Float64Array | void> | Float64Array | void;
  work?(data: never, count: number): Promise<void> | void;
}

/** What the items of a case are. */
export interface Payload<T> {
  make(index: number): T;
  is(item: T, index: number): boolean;
}

/** The backoff on "full" or "empty", for ours and for peers alike. */
export function idle(failures: number): void {
  if (failures < 16) pause(200);
  else sleep(0.05);
}

export function wrong(item: unknown, index: number): never {
  throw new Error(`Item ${index} arrived as ${JSON.stringify(item)}`);
}

/** A worker's global object. */
export const port = globalThis as unknown as {
  onmessage: ((event: MessageEvent) => void) | null;
  postMessage(message: unknown, transfer?: Transferable[]): void;
};

/** Lets a worker's side answer messages, until the function that it gets is called. */
export function listen<T>(receive: (data: T, stop: () => void) => void): void {
  const { onmessage } = port;
  const stop = () => {
    port.onmessage = onmessage;
  };
  port.onmessage = ({ data }) => receive(data, stop);
}
