import { ThreadWorker } from "poolifier";
import weigh from "./task.ts";

export default new ThreadWorker(weigh);
