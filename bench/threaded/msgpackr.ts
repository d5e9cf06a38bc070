import { codecs } from "../../mod.ts";
import { blocking } from "./ours.ts";
import type { Payload, Side } from "./side.ts";

/** The same queue, with msgpackr in its fastest mode: shared structures. */
export async function msgpackr<T>(payload: Payload<T>): Promise<Side> {
  const { Packr } = await import("msgpackr");
  const packr = new Packr({ structures: [] });
  // Each thread meets the shapes in the same order, so their tables agree.
  for (let i = 0; i < 1000; i++) packr.pack(payload.make(i));
  const codec = codecs.custom<T>({
    name: "msgpackr",
    encode: (value) => packr.pack(value),
    decode: (bytes) => packr.unpack(bytes),
  });
  return blocking(payload, { name: "msgpackr as `custom`", codec });
}
