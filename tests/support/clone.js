import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { outputOf, ROOT } from "./project.js";
import { withDirectory } from "./scratch.js";

const AUTHOR = [
  "-c",
  "user.name=test",
  "-c",
  "user.email=test@example.invalid",
];

/** Calls `work` with a new repository that has the project's files as they are now. */
export async function withClone(work) {
  const flags = ["-z", "--cached", "--others", "--exclude-standard"];
  const listing = await outputOf("git", ["ls-files", ...flags]);
  const paths = listing.split("\0").filter((path) =>
    path && existsSync(join(ROOT, path))
  );
  const files = paths.map((path) => [path, readFileSync(join(ROOT, path))]);
  return withDirectory(Object.fromEntries(files), async (cwd) => {
    await outputOf("git", ["init"], { cwd });
    await outputOf("git", ["add", "."], { cwd });
    await outputOf("git", [...AUTHOR, "commit", "-m", "Test"], { cwd });
    return await work(cwd);
  });
}
