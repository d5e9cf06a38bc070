// Node's workers, and Bun's of that kind, print through their parent's event
// loop, which may block or end first. So what is printed while a task runs goes
// with the answers, and is written before the task's call settles.

import { IS_DENO, nodeModule } from "../../internal/for_workers.ts";

interface Writable {
  readonly fd?: number;
  write(chunk: unknown, ...rest: unknown[]): boolean;
}

type Bytes = { Buffer: { from(chunk: unknown, code?: string): Uint8Array } };

/** `send` returns false to leave a chunk to the runtime. */
export function relayOutput(
  send: (stream: string, bytes: Uint8Array) => boolean,
): void {
  const { Buffer } = nodeModule<Bytes>("buffer") ?? {};
  if (IS_DENO || !Buffer) return;
  for (const name of ["stdout", "stderr"]) {
    const stream = nodeModule<Record<string, Writable>>("process")![name]!;
    // A stream with a descriptor is direct, and one that is patched is not ours.
    if (stream.fd !== undefined || Object.hasOwn(stream, "write")) continue;
    const write = stream.write.bind(stream);
    stream.write = (chunk, ...rest): boolean => {
      const encoding = typeof rest[0] === "string" ? rest[0] : undefined;
      const isChunk = typeof chunk === "string" || chunk instanceof Uint8Array;
      if (!isChunk || !send(name, Buffer.from(chunk, encoding))) {
        return write(chunk, ...rest);
      }
      const onWritten = rest.at(-1);
      if (typeof onWritten === "function") queueMicrotask(() => onWritten());
      return true;
    };
  }
}
