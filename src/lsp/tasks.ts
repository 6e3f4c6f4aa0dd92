// The work that takes seconds: checking the whole project, and porting it. It runs in helper threads, through the same
// functions as the commands, so that the server stays free to answer keystrokes.
import { parentPort } from 'node:worker_threads';
import { type Checker, createChecker, type Overlays } from '../port/check-tree.js';
import type { Explanation, PortOptions, PortResult } from '../port/result.js';
import type { ProjectOptions } from '../project/project.js';
import type { CheckReport } from '../report/model.js';

/** A file before and after a port, one character per byte. The path is relative to the root. */
export interface PortedFile {
  readonly file: string;
  readonly before: string;
  readonly after: string;
}

export type Tasks = typeof tasks;

export interface TaskRequest {
  readonly id: number;
  readonly task: keyof Tasks;
  readonly input: unknown;
}

export interface TaskReply {
  readonly id: number;
  readonly value?: unknown;
  readonly error?: string;
}

// A helper is stopped when what it keeps goes stale: the checker's at a change on disk, the port's at any edit.
let checker: Checker | undefined;
let explained: Promise<PortResult> | undefined;

async function port(options: PortOptions): Promise<PortResult> {
  return (await import('../port/port.js')).port(options);
}

const tasks = {
  async check({ options, overlays }: { options: ProjectOptions; overlays: Overlays }): Promise<CheckReport> {
    return (checker ??= createChecker(options)).check(overlays);
  },
  async why({
    options,
    file,
    line,
  }: {
    options: PortOptions;
    file: string;
    line: number;
  }): Promise<readonly Explanation[]> {
    return (await (explained ??= port({ ...options, explain: true }))).why(file, line);
  },
  async port(options: PortOptions): Promise<{ files: PortedFile[]; failures: string[] }> {
    const { changes, report } = await port(options);
    const failed = new Set(report.files.filter(({ status }) => status === 'failed').map(({ file }) => file));
    return {
      files: changes.map(({ file, before, after }) => ({
        file,
        before: before.toString('latin1'),
        after: after.toString('latin1'),
      })),
      failures: report.findings
        .filter(({ file }) => failed.has(file))
        .map(({ file, line, message }) => `${file}:${line}: ${message}`),
    };
  },
};

export function takeTasks(): void {
  const reply = (message: TaskReply): void => parentPort?.postMessage(message);
  parentPort?.on('message', ({ id, task, input }: TaskRequest) => {
    tasks[task](input as never).then(
      (value) => reply({ id, value }),
      (error: unknown) => reply({ id, error: error instanceof Error ? error.message : String(error) }),
    );
  });
}
