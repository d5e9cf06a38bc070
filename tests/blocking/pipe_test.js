import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { AsyncQueue, BlockingQueue, QueueClosedError } from "../../mod.ts";
import { onClock } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { isPending, range, turn } from "../support/threads.js";

function sinkOf(strategy, write = () => {}) {
  const sink = { items: [], ends: [] };
  sink.stream = new WritableStream({
    start: (controller) => void (sink.controller = controller),
    write: (item) => (sink.items.push(item), write(item)),
    close: () => void sink.ends.push("close"),
    abort: (reason) => void sink.ends.push(reason),
  }, strategy);
  return sink;
}

for (const Queue of [AsyncQueue, BlockingQueue]) {
  const create = () => new Queue({ capacity: 8 });

  describe(`a pipe out of ${Queue.name}`, () => {
    const STOPS = {
      "its sink fails": ({ sink }) => sink.controller.error("stop"),
      "its signal aborts": ({ stop }) => stop.abort("stop"),
    };
    for (const [what, halt] of Object.entries(STOPS)) {
      test(`loses no item that comes in the turn in which ${what}`, async () => {
        for (const preventCancel of [false, true]) {
          for (const delay of range(12, -6)) {
            const [queue, sink, stop] = [
              create(),
              sinkOf(),
              new AbortController(),
            ];
            const options = { signal: stop.signal, preventCancel };
            const pipe = assertRejects(() =>
              queue.toReadableStream().pipeTo(sink.stream, options)
            );
            await turn();
            const steps = [
              () => halt({ sink, stop }),
              () => queue.tryEnqueue(1),
            ];
            if (delay < 0) steps.reverse();
            steps[0]();
            for (let i = 1; i < Math.abs(delay); i++) await null;
            steps[1]();
            assertEquals(await pipe, "stop");
            assertEquals([...sink.items, ...queue.drain()], [1]);
          }
        }
      });
    }

    test("gives a sink that fails no item beyond the one that it failed on", async () => {
      const queue = create();
      queue.tryEnqueueMany([1, 2, 3]);
      const sink = sinkOf(
        { highWaterMark: 8 },
        () => turn().then(() => null.x),
      );
      const stream = queue.toReadableStream();
      await assertRejects(() => stream.pipeTo(sink.stream), TypeError);
      assertEquals([sink.items, queue.drain()], [[1], [2, 3]]);
      assertEquals([stream.locked, (await stream.getReader().read()).done], [
        false,
        true,
      ]);
    });

    test("leaves no rejection unhandled if a write fails while the thread yields", () =>
      onClock(async (tick) => {
        for (const _ of range(50)) {
          const queue = create();
          queue.tryEnqueue(1);
          tick(5);
          const { stream } = sinkOf({}, () => Promise.reject("full"));
          const pipe = queue.toReadableStream().pipeTo(stream);
          assertEquals(await assertRejects(() => pipe), "full");
        }
      }));

    test("passes on the end, a failure and an abort, unless told not to", async () => {
      for (const prevent of [false, true]) {
        const options = { preventClose: prevent, preventAbort: prevent };
        const run = async (end) => {
          const [queue, sink, stop] = [
            create(),
            sinkOf(),
            new AbortController(),
          ];
          queue.tryEnqueueMany([1, 2]);
          const pipe = queue.toReadableStream().pipeTo(sink.stream, {
            ...options,
            signal: stop.signal,
          });
          assert(await isPending(pipe));
          end(queue, stop);
          const error = await pipe.catch((error) => error);
          assertEquals([sink.items, sink.stream.locked], [[1, 2], false]);
          assertEquals(sink.ends, prevent ? [] : [error ?? "close"]);
          return error;
        };
        assertEquals(await run((queue) => queue.close()), undefined);
        assert(
          await run((queue) => queue.close("no")) instanceof QueueClosedError,
        );
        assertEquals(await run((_, stop) => stop.abort("stop")), "stop");
      }
    });

    test("takes nothing for a sink that is closed, locked or no stream", async () => {
      const queue = create();
      queue.tryEnqueue(1);
      const [closed, locked] = [sinkOf().stream, sinkOf().stream];
      await closed.close();
      locked.getWriter();
      for (const sink of [closed, locked, {}, undefined]) {
        await assertRejects(
          () => queue.toReadableStream().pipeTo(sink),
          TypeError,
        );
      }
      assertEquals(queue.drain(), [1]);
    });

    test("goes through a transform", async () => {
      const queue = create();
      queue.tryEnqueueMany([1, 2]);
      queue.close();
      const double = new TransformStream({
        transform: (n, controller) => controller.enqueue(2 * n),
      });
      const doubled = queue.toReadableStream().pipeThrough(double);
      assertEquals(await Array.fromAsync(doubled), [2, 4]);
    });
  });
}
