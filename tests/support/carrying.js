// The ways in which a pool carries a value. It imports nothing, so that Deno, Bun,
// Node and a browser can all run it.

const EMPTY_MODULE = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

export function carryingTasks({ WorkerPool, BlockingQueue }) {
  let kept;
  return {
    echo: (value) => value,
    bump: ({ deep: [words] }) => Atomics.add(words, 0, 1),
    enqueue: ({ handle, item }) =>
      BlockingQueue.attach(handle).tryEnqueue(item),
    invert(image) {
      kept = image.pixels;
      kept.forEach((byte, i) => kept[i] = ~byte);
      return WorkerPool.transfer(image, [kept.buffer]);
    },
    keptLength: () => kept.length,
    greet: ({ port }) => (port.postMessage("hello"), port.close()),
    read: (stream) => new Response(stream).text(),
    moveView() {
      const bytes = new Uint8Array(8);
      return WorkerPool.transfer(bytes, [bytes]);
    },
  };
}

/** Returns the names of the checks that fail. The pool has the tasks above. */
export async function faultsOfCarrying({ WorkerPool, BlockingQueue }, pool) {
  const { transfer } = WorkerPool;
  const newImage = (length) => ({ pixels: new Uint8Array(length).fill(1) });

  /** Whether a list is refused with `text`, and a buffer beside it stays. */
  async function refuses(item, text, value = {}) {
    const buffer = new ArrayBuffer(8);
    const input = transfer({ buffer, ...value }, [
      buffer,
      ...item ? [item] : [],
    ]);
    const error = await pool.run("echo", input).catch((error) => error);
    return error instanceof TypeError && error.message.includes(text) &&
      buffer.byteLength === 8;
  }

  const checks = {
    async "shared memory, and its views"() {
      const buffer = new SharedArrayBuffer(16);
      const words = new Int32Array(buffer, 8);
      await pool.run("bump", { deep: [words] });
      const counts = await pool.broadcast("bump", { deep: [words] });
      const [same, view] = await pool.run("echo", [buffer, words]);
      view[1] = 5;
      return words[0] === 1 + counts.length && words[1] === 5 &&
        new Int32Array(same)[3] === 5;
    },
    async "a handle"() {
      const queue = new BlockingQueue({ capacity: 1 });
      await pool.run("enqueue", { handle: queue.handle, item: "a" });
      return queue.tryDequeue() === "a";
    },
    async "objects of the platform"() {
      const blob = new Blob(["text"], { type: "a/b" });
      const algorithm = { name: "HMAC", hash: "SHA-256" };
      const key = await crypto.subtle.generateKey(algorithm, false, ["sign"]);
      const module = new WebAssembly.Module(Uint8Array.from(EMPTY_MODULE));
      const file = new File(["file"], "a.txt");
      const input = new Map([[1, { blob, again: blob, file, key, module }]]);
      const copy = (await pool.run("echo", input)).get(1);
      const sign = async (key) =>
        new Uint8Array(await crypto.subtle.sign("HMAC", key, new Uint8Array(1)))
          .join();
      return await copy.blob.text() === "text" && copy.again === copy.blob &&
        await copy.file.text() === "file" &&
        copy.file.name === structuredClone(file).name &&
        await sign(copy.key) === await sign(key) &&
        copy.module instanceof WebAssembly.Module;
    },
    async "a KeyObject, on a server"() {
      const crypto = globalThis.process?.getBuiltinModule("crypto");
      if (crypto === undefined) return true;
      const key = crypto.createSecretKey("secret", "utf8");
      const { privateKey } = crypto.generateKeyPairSync("ed25519");
      const copies = await pool.run("echo", [key, privateKey]);
      return copies[0].equals(key) && copies[1].equals(privateKey);
    },
    "an object in the list that cannot move": () =>
      refuses(new AbortController(), "an instance of AbortController"),
    async "long text and bytes, in the order of their calls"() {
      const inputs = Array.from(
        { length: 12 },
        (_, i) =>
          i % 3 === 0
            ? `${i}—`.repeat(50_000)
            : i % 3 === 1
            ? new Uint8Array(200_000).fill(i)
            : new Int32Array(new SharedArrayBuffer(4)).fill(i),
      );
      const copies = await Promise.all(
        inputs.map((it) => pool.run("echo", it)),
      );
      return copies.every((copy, i) => `${copy}` === `${inputs[i]}`);
    },
    async "buffers that move, also while they wait"() {
      const images = Array.from({ length: 6 }, (_, i) => newImage(1000 + i));
      const calls = images.map((image) =>
        pool.run("invert", transfer(image, [image.pixels.buffer]))
      );
      const isDetached = images.every(({ pixels }) => pixels.length === 0);
      const results = await Promise.all(calls);
      return isDetached &&
        results.every(({ pixels }, i) =>
          pixels.length === 1000 + i && pixels[999] === 254
        );
    },
    async "a mark inside a value, which holds for one call"() {
      const [inner, other] = [new Uint8Array(4), new ArrayBuffer(4)];
      const marked = transfer({ a: 1 }, [other]);
      const input = [transfer(inner, [inner.buffer]), marked];
      const [copy] = await pool.run("echo", input);
      return copy.length === 4 && inner.length + other.byteLength === 0 &&
        (await pool.run("echo", marked)).a === 1;
    },
    async "a port"() {
      const { port1, port2 } = new MessageChannel();
      const heard = new Promise((resolve) => port1.onmessage = resolve);
      await pool.run("greet", transfer({ port: port2 }, [port2]));
      const { data } = await heard;
      port1.close();
      return data === "hello";
    },
    async "a stream, or its refusal"() {
      const stream = new Blob(["streamed"]).stream();
      if (globalThis.Bun) return refuses(stream, "cannot move", { stream });
      return await pool.run("read", transfer(stream, [stream])) === "streamed";
    },
    async "a call that is refused moves nothing"() {
      const image = newImage(8);
      transfer(image, [image.pixels.buffer]);
      const errors = await Promise.all([
        pool.run("invert", image, { signal: AbortSignal.abort() }),
        pool.run("invert", image, { timeout: -1 }),
        pool.run("invert", { image, f() {} }),
        pool.broadcast("invert", image),
      ].map((call) => call.catch(({ name }) => name)));
      const isKept = image.pixels.length === 8;
      await pool.run("invert", image);
      return `${errors}` === "AbortError,RangeError,TypeError,TypeError" &&
        isKept && image.pixels.length === 0;
    },
    "a detached buffer"() {
      const gone = new ArrayBuffer(8);
      structuredClone(gone, { transfer: [gone] });
      return refuses(gone, "a detached ArrayBuffer");
    },
    "a view in the list": () => refuses(new Uint8Array(1), "list its buffer"),
    "shared memory in the list": () =>
      refuses(new SharedArrayBuffer(1), "no ArrayBuffer, port or stream"),
    "a locked stream"() {
      const stream = new ReadableStream();
      stream.getReader();
      return refuses(stream, "a locked ReadableStream");
    },
    "a pooled Buffer"() {
      const bytes = globalThis.Buffer?.from("abc");
      // Bun has no such pool.
      if (bytes?.buffer.byteLength === bytes?.length) return true;
      return refuses(bytes.buffer, "pooled Buffer", { bytes });
    },
    async "a port that is not listed"() {
      const { port1: port } = new MessageChannel();
      const text = "MessagePort, at value.port; to move it, list it";
      return await refuses(undefined, text, { port }) && !port.close();
    },
    "a bad list in a result": () =>
      pool.run("moveView").catch(({ message }) =>
        message.includes("list its buffer")
      ),
  };

  const faults = [];
  for (const [name, check] of Object.entries(checks)) {
    try {
      if (await check() !== true) faults.push(name);
    } catch (error) {
      faults.push(`${name}: ${error}`);
    }
  }
  return faults;
}
