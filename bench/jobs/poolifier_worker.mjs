import { ThreadWorker } from "poolifier";
import { perform } from "./work.ts";

export default new ThreadWorker(({ name, input }) => perform(name, input));
