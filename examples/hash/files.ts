import { type Dirent, readdirSync, type Stats, statSync } from "node:fs";

/**
 * Yields the regular files at or under `path`, sorted by name. Links are
 * followed to files, but not to directories, which could form a loop.
 */
export function* filesUnder(
  path: string,
  onError: (path: string, message: string) => void,
  entry?: Dirent,
): Generator<string> {
  try {
    const stats: Stats = statSync(path);
    if (stats.isFile()) yield path;
    else if (!entry && !stats.isDirectory()) {
      onError(path, "not a regular file");
    }
    if (!stats.isDirectory() || entry?.isSymbolicLink()) return;
    const entries = readdirSync(path, { withFileTypes: true });
    entries.sort((a, b) => a.name < b.name ? -1 : 1);
    const prefix = path.endsWith("/") ? path : `${path}/`;
    for (const child of entries) {
      yield* filesUnder(prefix + child.name, onError, child);
    }
  } catch (error) {
    const cause = reasonOf(error as Error);
    // The runtime has put this character in place of bytes that it cannot decode.
    const isMangled = entry?.name.includes("\ufffd") &&
      cause.includes("ENOENT");
    onError(path, isMangled ? "its name is not UTF-8" : cause);
  }
}

/** The message of a file error, less the call and the path that end it. */
export function reasonOf(error: Error): string {
  return error.message.split(",")[0]!;
}

/** A line as `sha256sum` writes it. */
export function checksumLine(hash: string, path: string): string {
  const escaped = path.replaceAll("\\", "\\\\").replaceAll("\n", "\\n")
    .replaceAll("\r", "\\r");
  return `${escaped === path ? "" : "\\"}${hash}  ${escaped}\n`;
}
