/** Logs an error that has no caller to go to. */
export function report(structure: string, error: unknown): void {
  console.error(`A callback of ${structure} threw:`, error);
}
