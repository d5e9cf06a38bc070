import { codecs } from "../../mod.ts";
import type { Payload } from "./side.ts";

export const numbers: Payload<number> = {
  make: (index) => index,
  is: (item, index) => item === index,
};

type Body = Record<"id" | "x" | "y" | "z" | "mass" | "charge", number>;

export const bodies: Payload<Body> = {
  make: (id) => ({
    id,
    x: id + 0.5,
    y: id / 3,
    z: 0.25 - id,
    mass: id % 97 + 0.75,
    charge: id % 3 - 0.5,
  }),
  is: ({ id, x, y, z, mass, charge }, i) =>
    id === i && x === i + 0.5 && y === i / 3 && z === 0.25 - i &&
    mass === i % 97 + 0.75 && charge === i % 3 - 0.5,
};

const { float64, int32, struct } = codecs;
export const bodyCodec = struct({
  id: int32,
  x: float64,
  y: float64,
  z: float64,
  mass: float64,
  charge: float64,
});
