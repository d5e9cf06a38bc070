import { movedBy, perform } from "./work.ts";

const scope = self as unknown as Worker;
scope.onmessage = ({ data: { name, input } }) => {
  const result = perform(name, input);
  scope.postMessage(result, movedBy(name, result));
};
