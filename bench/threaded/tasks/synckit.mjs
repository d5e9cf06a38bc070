import { runAsWorker } from "synckit";
import weigh from "./task.ts";

runAsWorker(weigh);
