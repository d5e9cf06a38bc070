import { CACHE_LINE, type Memory } from "../atomic/_memory.ts";
import { CloseReason } from "./_close_reason.ts";
import { closedError } from "./_closed.ts";
import { SharedLine } from "./_shared_line.ts";

/** The one line of a shared structure that any thread can close. */
export class ClosableLine extends SharedLine {
  readonly #reason: CloseReason;

  constructor(memory: Memory) {
    super(memory.lines(1), CACHE_LINE);
    this.#reason = new CloseReason(memory);
  }

  /** `markClosed` is the step at which the close takes effect. */
  close(reason: unknown, markClosed: () => void): void {
    // A call may have what it waits for, and lack only the wake-up.
    this.serve();
    this.#reason.propose(reason);
    markClosed();
    this.events.notifyAll();
  }

  /** For a call that has found the structure closed. */
  closedError(text: string): Error {
    return closedError(text, this.#reason.read());
  }
}
