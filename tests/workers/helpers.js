// What the tests of streams, callbacks and moved values share.

import { WorkerPool } from "../../mod.ts";

/** Marks a buffer, port or stream to be moved. */
export function moved(value) {
  return WorkerPool.transfer(value, [value]);
}

/** Opens a stream, and leaves its task waiting for the reader. */
export async function openStream(target) {
  const stream = target.stream("numbers", 100, { window: 2 });
  await stream.next();
  return stream;
}

/** A stream's items, and then its error. */
export async function allOf(stream) {
  const items = [];
  try {
    for await (const item of stream) items.push(item);
  } catch (error) {
    items.push(String(error));
  }
  return items;
}
