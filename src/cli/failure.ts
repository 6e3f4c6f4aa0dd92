/** Why a command could not finish, in a form that can cross between threads. */
export interface Failure {
  /** Whether the fault is ours and not the input's. */
  readonly internal: boolean;
  readonly message: string;
  readonly stack?: string;
}

export class EngineError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export function isStackOverflow(error: unknown): boolean {
  return error instanceof RangeError && error.message.includes('call stack');
}

export function describeFailure(error: unknown): Failure {
  if (error instanceof EngineError) return error.failure;
  if (!(error instanceof Error)) return { internal: true, message: String(error) };
  if (isStackOverflow(error)) return { internal: false, message: 'the input is nested too deeply to analyse' };
  if ('code' in error && error.code === 'ERR_WORKER_OUT_OF_MEMORY') {
    const message = 'out of memory: port fewer files at a time, or set NODE_OPTIONS=--max-old-space-size=MEGABYTES';
    return { internal: false, message };
  }
  // Each bundle has a class of its own.
  const internal = !(error.name === 'UsageError' || 'syscall' in error);
  return { internal, message: error.message, stack: error.stack };
}
