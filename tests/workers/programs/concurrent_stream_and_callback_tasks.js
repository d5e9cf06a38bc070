globalThis.concurrency = 4;
await import("./stream_and_callback_tasks.js");
