import { useEverything } from "../use_everything.ts";
import { sidesOf } from "./cases.ts";
import { port } from "./side.ts";

port.onmessage = async ({ data: { name, state } }) => {
  if (state === "used") await useEverything();
  const sides = await sidesOf(name, state);
  port.onmessage = ({ data: { side, data, count } }) =>
    sides[side]!.work!(data as never, count);
  port.postMessage("ready");
};
