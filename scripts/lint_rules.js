// The project's own rules for `deno lint`: one effect a statement.

import { fileURLToPath } from "node:url";

const TESTS = fileURLToPath(new URL("../tests/", import.meta.url));

/** A test may write a callback as briefly as it likes. */
function isTest({ filename }) {
  return filename.startsWith(TESTS);
}

/** Whether `node` is a statement of its own, or a clause of a `for`. */
function standsAlone(node) {
  const { parent } = node;
  if (parent.type === "ForStatement") return parent.test !== node;
  return parent.type === "ExpressionStatement";
}

/** A rule that reports each node of `type` which `isFault` picks. */
function forbid(type, message, isFault = () => true) {
  return {
    create: (context) => ({
      [type](node) {
        if (!isTest(context) && isFault(node)) {
          context.report({ node, message });
        }
      },
    }),
  };
}

export default {
  name: "sluice",
  rules: {
    "no-comma": forbid("SequenceExpression", "Write a statement for each part"),
    "no-void": forbid(
      "UnaryExpression",
      "Write the effect as a statement",
      ({ operator }) => operator === "void",
    ),
    "no-nested-assignment": forbid(
      "AssignmentExpression",
      "Assign in a statement of its own",
      (node) => !standsAlone(node),
    ),
    "no-nested-update": forbid(
      "UpdateExpression",
      "Count in a statement of its own",
      (node) => !standsAlone(node),
    ),
  },
};
