// A signal may outlive any number of writable streams, and nothing tells a
// stream that its pipe has ended. So after each garbage collection, the signal
// holds a stream only if it is locked, as someone may then wait to hear of an
// abort. It holds the others weakly.

import { collectionRegistry } from "../internal/_runtime.ts";
import { type Abortable, listen, unlisten } from "../wait/_abort.ts";
import type { WaitingQueue } from "./waiting_queue.ts";

/** Fails a queue. Its streams share one, so a signal holds no more than that. */
interface Closer extends Abortable {
  readonly queue: WaitingQueue<unknown>;
}
type Target = Abortable & { readonly stream: WritableStream };

/** Keeps a queue's closer, and a stream's target, for as long as those live. */
const attached = /* @__PURE__ */ new WeakMap<object, Closer | Target>();
let collections: FinalizationRegistry<() => void> | undefined;

export function closerOf(queue: WaitingQueue<unknown>): Closer {
  const abort = (reason: unknown): void =>
    queue.close(
      reason ?? new DOMException("The stream was aborted", "AbortError"),
    );
  if (!attached.has(queue)) attached.set(queue, { queue, abort });
  return attached.get(queue) as Closer;
}

/** Aborts `target` with `signal`, or only its queue once it has been collected. */
export function listenWeakly(
  signal: AbortSignal,
  target: Target,
  closer: Closer,
): void {
  collections ??= collectionRegistry((review) => review());
  if (!collections) return listen(signal, target);
  attached.set(target.stream, target);
  const ref = new WeakRef(target);
  const listener = {
    held: target as Target | undefined,
    abort: (reason: unknown) => (ref.deref() ?? closer).abort(reason),
  };
  const review = (): void => {
    const found = ref.deref();
    listener.held = found?.stream.locked ? found : undefined;
    if (found) return collections!.register({}, review);
    if (closer.queue.isClosed) unlisten(signal, closer);
    else listen(signal, closer);
    unlisten(signal, listener);
  };
  listen(signal, listener);
  collections.register({}, review);
}
