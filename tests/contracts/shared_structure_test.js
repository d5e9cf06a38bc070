import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  codecs,
  RateGate,
  SharedPool,
  SharedSemaphore,
  WaitGroup,
} from "../../mod.ts";
import { test } from "../support/deadline.js";
import { SHARED_QUEUES, STACK } from "../support/subjects.js";
import { spawn } from "../support/threads.js";

const { int32, string } = codecs;
const OTHERS = [
  {
    name: "SharedPool",
    Class: SharedPool,
    create: (capacity) => new SharedPool({ capacity, blockBytes: 8 }),
  },
  {
    name: "RateGate",
    Class: RateGate,
    create: (limit) => new RateGate({ limit, interval: 10 }),
  },
  {
    name: "SharedSemaphore",
    Class: SharedSemaphore,
    create: (capacity) => new SharedSemaphore({ capacity }),
  },
  {
    name: "WaitGroup",
    Class: WaitGroup,
    create(count) {
      const group = new WaitGroup();
      group.add(count);
      return group;
    },
  },
];

function copyOf(buffer, Type) {
  const copy = new Type(buffer.byteLength);
  new Uint8Array(copy).set(new Uint8Array(buffer));
  return copy;
}

for (
  const { name, Class, create, kind } of [...SHARED_QUEUES, STACK, ...OTHERS]
) {
  describe(`${name}, as a shared structure`, () => {
    const attach = (handle) => Class.attach(handle, int32);

    test("opens in another thread", async () => {
      const opened = await spawn(
        (library, name, handle) => {
          const x = library[name].attach(handle, library.codecs.int32);
          return x.capacity ?? x.limit ?? x.size;
        },
        Class.name,
        create(3).handle,
      );
      assertEquals(opened, 3);
    });

    test("refuses another structure's handle, and names both", () => {
      const [other] = OTHERS.filter((other) => other.Class !== Class);
      const { message } = assertThrows(
        () => attach(other.create(1).handle),
        TypeError,
        Class.name,
      );
      assertStringIncludes(message, other.name);
    });

    test("points to handle and attach when they are left out", () => {
      const x = create(1);
      assertThrows(() => attach(x), TypeError, "`handle` property");
      assertThrows(
        () => new Class(x.handle),
        TypeError,
        `${Class.name}.attach`,
      );
    });

    test("refuses junk, copies, altered handles and other layouts", () => {
      const shared = new SharedArrayBuffer(64);
      const x = create(4);
      for (
        const junk of [undefined, null, 1, "x", {}, [], shared, x, {
          structure: Class.name,
          buffers: [shared],
        }]
      ) {
        assertThrows(() => attach(junk), TypeError, Class.name);
      }
      const { handle } = x;
      const [header, ...rest] = handle.buffers;
      const copied = handle.buffers.map((buffer) =>
        copyOf(buffer, ArrayBuffer)
      );
      assertThrows(
        () => attach({ ...handle, buffers: copied }),
        TypeError,
        "copy",
      );
      assertThrows(
        () => attach(JSON.parse(JSON.stringify(handle))),
        TypeError,
        "copy",
      );
      assertThrows(
        () => attach({ ...handle, settings: { capacity: 5 } }),
        TypeError,
        "altered",
      );
      assertThrows(
        () => attach({ ...handle, buffers: [header] }),
        TypeError,
        "buffer",
      );
      const older = copyOf(header, SharedArrayBuffer);
      new Int32Array(older)[1] = 2;
      assertThrows(
        () => attach({ ...handle, buffers: [older, ...rest] }),
        TypeError,
        "version 6, received version 2",
      );
    });

    if (kind === undefined) return;

    test("refuses another codec or size, and names both", () => {
      const { handle } = create(4, string(8));
      assertThrows(
        () => attach(handle),
        TypeError,
        "string(8), received int32",
      );
      assertThrows(
        () => Class.attach(handle, string(9)),
        TypeError,
        "string(8), received string(9)",
      );
      assertThrows(() => Class.attach(handle), TypeError, "codec");
      assertThrows(() => create(4, string), TypeError, "codec");
    });

    test("refuses more memory than the limit", () => {
      assertThrows(
        () => create(250_000_000, string(100)),
        RangeError,
        "limit",
      );
    });
  });
}

for (const { name, create, order } of SHARED_QUEUES) {
  describe(`${name}, with a codec that throws`, () => {
    const picky = codecs.custom({
      name: "picky",
      maxBytes: 1,
      encode: (n) => n === 66 ? null.encode : Uint8Array.of(n),
      decode: ([n]) => n === 13 ? null.decode : n,
    });

    test("loses at most the item at fault", () => {
      const queue = create(8, picky);
      assertThrows(() => queue.tryEnqueue(66), TypeError);
      queue.tryEnqueueMany(order([1, 13, 2, 13, 3, 13, 4]));
      assertEquals(queue.drain(), [1]);
      assertThrows(() => queue.tryPeek(), TypeError);
      assertThrows(() => queue.drain(), TypeError);
      assertEquals(queue.tryDequeueInto(Array(8)), 1);
      assertThrows(() => queue.tryDequeueInto(Array(8)), TypeError);
      assertEquals(queue.tryDequeue(), 3);
      assertThrows(() => queue.tryDequeue(), TypeError);
      assertEquals(queue.drain(), [4]);
    });
  });
}
