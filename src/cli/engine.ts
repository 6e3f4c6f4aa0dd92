// The engine recurses over syntax, and real C nests deeply: generated else-if chains run to thousands of branches.
// Only a worker thread can choose its stack size, so commands do their analysis in one.
import { Worker } from 'node:worker_threads';
import { EngineError } from './failure.js';
import type { Message, Request, Tasks } from './worker.js';

const resourceLimits = { stackSizeMb: 512 };

export function inEngine<Name extends keyof Tasks>(
  task: Name,
  input: Parameters<Tasks[Name]>[0],
  onProgress?: (text: string) => void,
  stop?: AbortSignal,
): Promise<Awaited<ReturnType<Tasks[Name]>>> {
  const workerData: Request = { task, input };
  const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData, resourceLimits });
  stop?.addEventListener('abort', () => void worker.terminate());
  return new Promise((resolve, reject) => {
    worker.on('error', reject);
    worker.on('exit', () => reject(new Error('the analysis ended without a result')));
    worker.on('message', (message: Message) => {
      onProgress?.(message.kind === 'progress' ? message.text : '');
      if (message.kind === 'result') resolve(message.value as Awaited<ReturnType<Tasks[Name]>>);
      if (message.kind === 'failure') reject(new EngineError(message.failure));
    });
  });
}
