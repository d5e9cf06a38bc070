import { readdirSync, type Stats, statSync } from "node:fs";

/**
 * Yields the regular files at or under `path`, sorted by name. Links are
 * followed to files, but not to directories, which could form a loop.
 */
export function* filesUnder(
  path: string,
  onError: (path: string, message: string) => void,
  isLink = false,
): Generator<string> {
  try {
    const stats: Stats = statSync(path);
    if (stats.isFile()) yield path;
    if (!stats.isDirectory() || isLink) return;
    const entries = readdirSync(path, { withFileTypes: true });
    entries.sort((a, b) => a.name < b.name ? -1 : 1);
    const prefix = path.endsWith("/") ? path : `${path}/`;
    for (const entry of entries) {
      yield* filesUnder(prefix + entry.name, onError, entry.isSymbolicLink());
    }
  } catch (error) {
    onError(path, (error as Error).message.split(",")[0]!);
  }
}

/** A line as `sha256sum` writes it. */
export function checksumLine(hash: string, path: string): string {
  const escaped = path.replaceAll("\\", "\\\\").replaceAll("\n", "\\n")
    .replaceAll("\r", "\\r");
  return `${escaped === path ? "" : "\\"}${hash}  ${escaped}\n`;
}
