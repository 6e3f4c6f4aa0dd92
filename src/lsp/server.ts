// `cyc-port lsp`. The server runs in a thread of its own for the sake of a deep stack, and this one passes it the input.
import { Worker } from 'node:worker_threads';
import type { ProjectOptions } from '../project/project.js';

export type ServerOptions = Omit<ProjectOptions, 'paths' | 'cwd' | 'readable'>;

/** What a thread is started for. */
export type Role = { readonly kind: 'server'; readonly options: ServerOptions } | { readonly kind: 'helper' };

export function startThread(role: Role): Worker {
  const options = { workerData: role, stdin: role.kind === 'server', resourceLimits: { stackSizeMb: 512 } };
  return new Worker(new URL('./lsp-worker.js', import.meta.url), options);
}

/** Serves on standard input and output until the client says to exit, and gives the exit status. */
export function serve(options: ServerOptions): Promise<number> {
  const worker = startThread({ kind: 'server', options });
  process.stdin.pipe(worker.stdin!);
  return new Promise<number>((resolve, reject) => worker.on('error', reject).on('exit', resolve)).finally(() =>
    process.stdin.destroy(),
  );
}
