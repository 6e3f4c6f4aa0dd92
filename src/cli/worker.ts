// The thread that `inEngine` starts. Each task loads only what it needs, and takes and returns plain data.
import { parentPort, workerData } from 'node:worker_threads';
import type { Job } from '../cc/job.js';
import type { Translation } from '../cc/translate.js';
import type { Recorded, RecordOptions } from '../dashboard/record.js';
import type { ExportOptions, ExportResult } from '../export/export.js';
import type { CheckOptions } from '../port/check-tree.js';
import type { Explanation, PortOptions, PortResult } from '../port/result.js';
import type { CheckReport } from '../report/model.js';
import type { Review } from '../review/model.js';
import type { ReviewOptions } from '../review/review.js';
import { describeFailure, type Failure } from './failure.js';
import { collectSooner, optimiseOnlyHotCode } from './tuning.js';

export type Message =
  | { readonly kind: 'progress'; readonly text: string }
  | { readonly kind: 'result'; readonly value: unknown }
  | { readonly kind: 'failure'; readonly failure: Failure };

export interface Request {
  readonly task: keyof Tasks;
  readonly input: unknown;
}

export type Tasks = typeof tasks;

function send(message: Message): void {
  parentPort?.postMessage(message);
}

function onProgress(stage: string, done: number, total: number): void {
  send({ kind: 'progress', text: `cyc-port: ${stage}${total > 1 ? ` ${done}/${total}` : ''}` });
}

async function port(options: PortOptions): Promise<PortResult> {
  return (await import('../port/port.js')).port({ ...options, onProgress });
}

const tasks = {
  async port(options: PortOptions): Promise<Omit<PortResult, 'why'>> {
    const { changes, patch, report, timings } = await port(options);
    return { changes, patch, report, timings };
  },
  async why(query: { options: PortOptions; file: string; line: number }): Promise<readonly Explanation[]> {
    return (await port({ ...query.options, explain: true })).why(query.file, query.line);
  },
  async check(options: CheckOptions): Promise<CheckReport> {
    return (await import('../port/check-tree.js')).check(options);
  },
  async review(options: ReviewOptions): Promise<Review> {
    return (await import('../review/review.js')).review({ ...options, onProgress });
  },
  async record({ project, ...options }: RecordOptions): Promise<Recorded> {
    const { recordHistory } = await import('../dashboard/record.js');
    return recordHistory({ ...options, project: project && { ...project, onProgress } });
  },
  async export(options: ExportOptions): Promise<ExportResult> {
    return (await import('../export/export.js')).exportTree(options);
  },
  async translate({ job, path }: { job: Job; path: string }): Promise<Translation> {
    // A Buffer arrives from another thread as a plain array of bytes.
    const stdin = job.stdin && Buffer.from(job.stdin);
    return (await import('../cc/translate.js')).createTranslator({ ...job, stdin })(path);
  },
};

optimiseOnlyHotCode();
collectSooner();
const { task, input } = workerData as Request;
try {
  send({ kind: 'result', value: await tasks[task](input as never) });
} catch (error) {
  send({ kind: 'failure', failure: describeFailure(error) });
}
