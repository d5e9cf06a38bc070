import { withFeatures } from "../support/pools.js";

export const using = (options, work) => () => withFeatures(options, work);

/** Opens a stream, and leaves its task waiting for the reader. */
export async function openStream(target) {
  const stream = target.stream("numbers", 100, { window: 2 });
  await stream.next();
  return stream;
}
