/** Makes this thread refuse `new Function`. Returns the sources that are tried. */
export function refuseGeneratedCode() {
  const attempts = [];
  globalThis.Function = new Proxy(Function, {
    construct(_, args) {
      attempts.push(args.at(-1));
      throw new EvalError("Code generation is refused");
    },
  });
  return attempts;
}
