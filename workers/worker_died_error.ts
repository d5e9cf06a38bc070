/**
 * The error of a call whose worker died, was stopped, or could not start. Its
 * `cause` says why.
 *
 * @example Usage
 * ```ts
 * import { WorkerDiedError, WorkerPool } from "@sluice/queues";
 * import { assertRejects } from "@std/assert";
 *
 * await using pool = new WorkerPool(new URL("file:///missing.ts"));
 * await assertRejects(() => pool.run("render"), WorkerDiedError);
 * ```
 */
export class WorkerDiedError extends Error {
  /** Always `"WorkerDiedError"`. */
  override name = "WorkerDiedError";

  /**
   * Creates the error.
   *
   * @param message What happened.
   * @param options What the worker died of, as `cause`.
   */
  constructor(message: string = "A worker died", options?: ErrorOptions) {
    super(message, options);
  }
}
