globalThis.concurrency = 4;
await import("./talk_tasks.js");
