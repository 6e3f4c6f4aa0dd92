/** Bad usage or input. The commands print its message and exit with status 2. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

/** The cause of a failed system call in words, without Node's code and the path. */
export function causeOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}
