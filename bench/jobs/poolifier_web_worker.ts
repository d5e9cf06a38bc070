import { ThreadWorker } from "poolifier-web-worker";
import { type Name, perform } from "./work.ts";

export default new ThreadWorker<{ name: Name; input: unknown }>((task) =>
  perform(task!.name, task!.input)
);
