import { useEverything } from "../use_everything.ts";
import { sidesOf } from "./cases.ts";
import { port } from "./side.ts";

port.onmessage = async ({ data: { id, side, data, count, isUsed } }) => {
  if (id !== undefined) return sidesOf(id)[side]!.work!(data as never, count);
  if (isUsed) await useEverything();
  port.postMessage("ready");
};
