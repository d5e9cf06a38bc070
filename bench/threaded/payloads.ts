import { codecs } from "../../mod.ts";
import type { Payload } from "./side.ts";

export const numbers: Payload<number> = {
  make: (index) => index,
  is: (item, index) => item === index,
};

/** ASCII strings of one length, 256 different ones in turn. */
export function strings(length: number): Payload<string> {
  const decoder = new TextDecoder();
  const texts = Array.from({ length: 256 }, (_, index) => {
    const text = `${index} `.padEnd(length, "lorem ipsum ");
    // Flat, as strings from input are, and not a rope.
    return decoder.decode(new TextEncoder().encode(text));
  });
  return {
    make: (index) => texts[index & 255]!,
    is: (item, index) => item === texts[index & 255],
  };
}

export const orders: Payload<Record<string, unknown>> = {
  make: (id) => ({
    id,
    user: "ada",
    side: "buy",
    price: 101.25,
    size: 300,
    open: true,
  }),
  is: (item, index) => item.id === index && item.price === 101.25,
};

type Body = Record<"id" | "x" | "y" | "z" | "mass" | "charge", number>;

export const bodies: Payload<Body> = {
  make: (id) => ({
    id,
    x: id + 0.5,
    y: 2.5,
    z: -3.25,
    mass: 9.75,
    charge: 0.5,
  }),
  is: (item, index) => item.id === index && item.x === index + 0.5,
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

export const FRAME_BYTES = 1 << 20;

/** Marks both ends, so that a case times the hand-over and not the painting. */
export function stamp(frame: Uint8Array, index: number): void {
  frame[0] = frame[FRAME_BYTES - 1] = index;
}

export function isStamped(frame: Uint8Array, index: number): boolean {
  return frame[0] === (index & 255) && frame[FRAME_BYTES - 1] === (index & 255);
}
