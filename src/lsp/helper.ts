import type { Worker } from 'node:worker_threads';
import { startThread } from './server.js';
import type { TaskReply, TaskRequest, Tasks } from './tasks.js';

/** A thread for the tasks of tasks.ts, started when it is first needed. */
export class Helper {
  private worker: Worker | undefined;
  private readonly waiting = new Map<number, (reply: Omit<TaskReply, 'id'>) => void>();
  private requests = 0;

  /** Gives nothing if the helper is stopped first. */
  run<Name extends keyof Tasks>(
    task: Name,
    input: Parameters<Tasks[Name]>[0],
  ): Promise<Awaited<ReturnType<Tasks[Name]>> | undefined> {
    const request: TaskRequest = { id: this.requests++, task, input };
    (this.worker ??= this.start()).postMessage(request);
    return new Promise((resolve, reject) => {
      this.waiting.set(request.id, ({ value, error }) =>
        error === undefined ? resolve(value as Awaited<ReturnType<Tasks[Name]>>) : reject(new Error(error)),
      );
    });
  }

  /** Abandons its work, and frees all that it keeps. */
  stop(error?: string): void {
    void this.worker?.terminate();
    this.worker = undefined;
    for (const settle of this.waiting.values()) settle({ error });
    this.waiting.clear();
  }

  private start(): Worker {
    const worker = startThread({ kind: 'helper' });
    worker.on('message', ({ id, ...reply }: TaskReply) => {
      this.waiting.get(id)?.(reply);
      this.waiting.delete(id);
    });
    return worker.on('error', ({ message }: Error) => this.worker === worker && this.stop(message));
  }
}
