/** Turns events, [thread, index] for a call and with a result for its return, into calls. */
export function callsOf(events, scripts) {
  const calls = [];
  for (const [time, [thread, index, result]] of events.entries()) {
    if (result === undefined) {
      calls.push({
        ...scripts[thread][index],
        thread,
        start: time,
        end: Infinity,
      });
    } else {Object.assign(calls.findLast((call) => call.thread === thread), {
        result,
        end: time,
      });}
  }
  return calls;
}

/**
 * Whether the model can make every call's moves between its start and its end.
 * A call that never ended may make any number of its moves. This is Wing and
 * Gong's search, with the dead ends remembered.
 */
export function isLinearizable(calls, model) {
  const deadEnds = new Set();
  function search(state, open) {
    const firstEnd = Math.min(...open.map(([i]) => calls[i].end));
    if (firstEnd === Infinity) return true;
    const key = JSON.stringify([state, open]);
    if (deadEnds.has(key)) return false;
    deadEnds.add(key);
    return open.some(([i, progress], at) =>
      calls[i].start < firstEnd &&
      model.moves(state, calls[i], progress).some(([next, further]) =>
        search(
          next,
          further === undefined
            ? open.toSpliced(at, 1)
            : open.with(at, [i, further]),
        )
      )
    );
  }
  return search(model.start, calls.map((_, i) => [i]));
}
