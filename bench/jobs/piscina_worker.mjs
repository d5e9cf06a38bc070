import { move } from "piscina";
import { perform } from "./work.ts";

export default function ({ name, input }) {
  const result = perform(name, input);
  return name === "invert" ? move(result) : result;
}
