export const TASKS = new URL(
  "./programs/stream_and_callback_tasks.js",
  import.meta.url,
);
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
