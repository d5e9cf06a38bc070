// thread-stream's worker. It checks each line, and answers an empty one with
// the number of lines since the last.

import { Writable } from "node:stream";
import { parentPort } from "node:worker_threads";
import { wrong } from "../side.ts";
import { lines } from "./lines.ts";

export default function destination(): Writable {
  let count = 0;
  let rest = "";
  function receive(line: string): void {
    if (line === "\n") {
      parentPort!.postMessage({
        code: "EVENT",
        name: "counted",
        args: [count],
      });
      count = 0;
    } else if (lines.is(line, count)) count++;
    else wrong(line, count);
  }
  return new Writable({
    decodeStrings: false,
    write(chunk: string, _encoding, done) {
      const text = rest + chunk;
      let start = 0;
      for (;;) {
        const end = text.indexOf("\n", start) + 1;
        if (end === 0) break;
        receive(text.slice(start, end));
        start = end;
      }
      rest = text.slice(start);
      done();
    },
  });
}
