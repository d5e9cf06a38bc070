// The steps by which a pool's tasks are claimed and cancelled, and its workers
// retire. Workers are 1 and 2. Tasks 1 and 2 take the same slot in turn.

const WORKERS = [1, 2];

export function claimsStructure({ Claims, RETIRING, SLOTS, WorkerStatus }) {
  return {
    create() {
      const claims = new Claims(WORKERS.length).handle;
      const statuses = WORKERS.map(() => new WorkerStatus().buffer);
      const buffers = [...claims.buffers, ...statuses];
      return { handle: { claims, statuses, buffers }, recover() {} };
    },
    open(handle) {
      const claims = new Claims(handle.claims);
      const statusOf = (worker) =>
        new WorkerStatus(handle.statuses[worker - 1]);
      return {
        submit: (task) => claims.offer(task * SLOTS),
        claim: (task, worker) =>
          claims.claim(task * SLOTS, worker, statusOf(worker)),
        cancel: (task) => claims.withdraw(task * SLOTS),
        retire: (worker) => statusOf(worker).set(RETIRING),
        holds: (task, worker) => claims.settleClaim(task * SLOTS, worker),
      };
    },
  };
}

export const NO_CLAIMS = { waiting: 0, holder: 0, retiring: [], cleared: [] };

/**
 * A claim may succeed only if it began before its worker was told to retire, and
 * never once the owner has found that this worker does not hold the task.
 */
export function claimRules(gives) {
  return {
    submit: (s, call) =>
      gives(call, null, { ...s, waiting: call.args[0], holder: 0 }),
    claim(s, call, hasBegun) {
      const [task, worker] = call.args;
      const isRetiring = s.retiring.includes(worker);
      if (hasBegun) {
        const isOpen = s.waiting === task && !s.cleared.includes(worker);
        const held = { ...s, waiting: 0, holder: worker };
        return isOpen ? gives(call, true, held) : [];
      }
      return [
        ...isRetiring ? [] : [[s, true]],
        ...isRetiring || s.waiting !== task ? gives(call, false, s) : [],
      ];
    },
    cancel: (s, call) => gives(call, s.holder, { ...s, waiting: 0, holder: 0 }),
    retire: (s, call) =>
      gives(call, null, { ...s, retiring: [...s.retiring, ...call.args] }),
    holds(s, call) {
      const worker = call.args[1];
      const cleared = s.retiring.includes(worker) ? [worker] : [];
      return gives(call, s.holder === worker, {
        ...s,
        cleared: [...s.cleared, ...cleared],
      });
    },
  };
}
