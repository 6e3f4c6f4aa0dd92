// The library API. Everything here is promised to stay; docs/api.md describes it.
export { check, type CheckOptions } from './port/check-tree.js';
export { port } from './port/port.js';
export type { Explanation, FileChange, PortOptions, PortResult } from './port/result.js';
export { UsageError } from './project/errors.js';
export type { ProjectOptions } from './project/project.js';
export { writeChanges } from './project/write.js';
export type { CodeEntry } from './report/codes/entry.js';
export { codes } from './report/codes/index.js';
export { renderMarkdown } from './report/markdown.js';
export type * from './report/model.js';
export { renderProblems } from './report/problems.js';
export { renderSarif } from './report/sarif.js';
export type { TextOptions } from './report/terminal.js';
export { renderText, type ReportTextOptions } from './report/text.js';
