/** A file to hash. Its index puts the results back in order. */
export interface Job {
  index: number;
  path: string;
}

/** A file's hash in hex and its size, or why it could not be read. */
export type Result = Job & ({ hash: string; bytes: number } | { error: Error });
