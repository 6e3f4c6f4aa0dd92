// SARIF 2.1.0, for code scanning services and editors.
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { pathToFileURL } from 'node:url';
import { codeEntry } from './codes/index.js';
import { kindOfFinding, type FindingKind } from './findings.js';
import { compareText, familyOf, shorten } from './format.js';
import { renderJson } from './json.js';
import type { CheckReport, Place, Report, Step } from './model.js';
import { version } from './version.js';

export interface SarifOptions {
  /** The directory that the report's paths start from, as a path from the top of the repository. */
  readonly directory?: string;
}

/** GitHub takes 1,024 characters, and doubled braces need room. */
const longestDescription = 1000;
/** GitHub refuses a run with more results, and shows no more places of one result. */
const mostResults = 25_000;
const mostPlaces = 100;

export type Level = 'error' | 'warning' | 'note';

/** What findings, checker errors and review comments have in common. */
export interface Result extends Step {
  readonly code: string;
  readonly level: Level;
  readonly advice: string;
  readonly source: string;
  readonly related: readonly Step[];
  readonly endLine?: number;
  readonly endColumn?: number;
  /** Replaces the whole of the lines from `line` to `endLine`, their line ends included. */
  readonly suggestion?: string;
  readonly fingerprint?: string;
  readonly properties?: Readonly<Record<string, number>>;
}

export const levelOfKind: Readonly<Record<FindingKind, Level>> = {
  bug: 'error',
  cause: 'warning',
  unread: 'warning',
  internal: 'warning',
  other: 'note',
  inactive: 'note',
  accepted: 'note',
};

/** Names each result by what it says and not by its line, so that the name survives edits above it. */
export function fingerprints(results: readonly Pick<Result, 'code' | 'file' | 'source'>[]): string[] {
  const seen = new Map<string, number>();
  return results.map(({ code, file, source }) => {
    const key = [code, file, source.replace(/\s+/g, ' ').trim()].join('\0');
    const occurrence = (seen.get(key) ?? 0) + 1;
    seen.set(key, occurrence);
    return createHash('sha256').update(`${key}\0${occurrence}`).digest('hex').slice(0, 32);
  });
}

/** Square brackets would start a link in a SARIF message, and a single brace a placeholder. */
function message(text: string): object {
  return { text: text.replace(/\[([^[\]]*)\](?=\()/g, '\\[$1\\]').replace(/[{}]/g, '$&$&') };
}

function artifact(file: string): object {
  if (file.startsWith('/')) return { uri: pathToFileURL(file).href };
  return { uri: file.split('/').map(encodeURIComponent).join('/'), uriBaseId: '%SRCROOT%' };
}

function physicalLocation(at: Place & Pick<Result, 'endLine' | 'endColumn'>): object {
  const region = { startLine: at.line, startColumn: at.column, endLine: at.endLine, endColumn: at.endColumn };
  return { artifactLocation: artifact(at.file), region };
}

function rule(code: string): object {
  const entry = codeEntry(code);
  return {
    id: code,
    ...(entry && {
      shortDescription: message(entry.title),
      fullDescription: message(shorten(entry.why, longestDescription)),
      help: message(entry.advice),
    }),
    properties: { tags: [familyOf(code)] },
  };
}

function sarifResult(result: Result, ruleIndex: number, fingerprint: string): object {
  const steps = result.related.slice(-mostPlaces).map((step) => ({
    physicalLocation: physicalLocation(step),
    message: message(step.message),
  }));
  const last = result.related.at(-1);
  const reachesBug = last?.file === result.file && last.line === result.line;
  const path = reachesBug
    ? steps
    : [...steps, { physicalLocation: physicalLocation(result), message: message(result.message) }];
  const replacement = {
    deletedRegion: {
      startLine: result.line,
      startColumn: 1,
      endLine: (result.endLine ?? result.line) + 1,
      endColumn: 1,
    },
    insertedContent: { text: result.suggestion },
  };
  return {
    ruleId: result.code,
    ruleIndex,
    level: result.level,
    message: message([result.message, result.advice].filter(Boolean).join('\n')),
    locations: [{ physicalLocation: physicalLocation(result) }],
    // GitHub reads only the first.
    partialFingerprints: { primaryLocationLineHash: `${fingerprint.slice(0, 16)}:1`, 'cycPort/v1': fingerprint },
    ...(steps.length > 0 && { relatedLocations: steps.map((step, id) => ({ id, ...step })) }),
    ...(steps.length > 0 &&
      familyOf(result.code) === 'bug' && {
        codeFlows: [{ threadFlows: [{ locations: path.map((location) => ({ location })) }] }],
      }),
    ...(result.suggestion !== undefined && {
      fixes: [{ artifactChanges: [{ artifactLocation: artifact(result.file), replacements: [replacement] }] }],
    }),
    properties: result.properties,
  };
}

/** The results to keep where there are too many: the gravest, in their order. */
function withinLimit(results: readonly Result[]): readonly Result[] {
  const levels: readonly Level[] = ['error', 'warning', 'note'];
  const gravest = results.toSorted((a, b) => levels.indexOf(a.level) - levels.indexOf(b.level));
  const kept = new Set(gravest.slice(0, mostResults));
  return results.filter((result) => kept.has(result));
}

/** `properties` are for what belongs to the whole run. */
export function renderResults(all: readonly Result[], properties?: object): string {
  const results = withinLimit(all);
  const codes = [...new Set(results.map((result) => result.code))].sort(compareText);
  const names = fingerprints(results);
  return renderJson({
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [
      {
        tool: { driver: { name: 'cyc-port', version, rules: codes.map(rule) } },
        columnKind: 'utf16CodeUnits',
        results: results.map((result, index) =>
          sarifResult(result, codes.indexOf(result.code), result.fingerprint ?? names[index]),
        ),
        properties: { ...properties, ...(results.length < all.length && { omitted: all.length - results.length }) },
      },
    ],
  });
}

/** GitHub ignores SARIF's suppressions and would keep an alert open, so an accepted finding is not a result. */
export function renderSarif(report: Report | CheckReport, { directory = '' }: SarifOptions = {}): string {
  const rooted = <At extends Place>(at: At): At =>
    at.file.startsWith('/') ? at : { ...at, file: posix.join(directory, at.file) };
  const located = <Item extends Place & Pick<Result, 'related'>>(item: Item): Item => ({
    ...rooted(item),
    related: item.related.map(rooted),
  });
  if ('errors' in report) {
    return renderResults([
      ...report.errors.map((problem) => ({ ...located(problem), level: 'error' as const })),
      ...report.warnings.map((problem) => ({ ...located(problem), level: 'warning' as const })),
    ]);
  }
  const open = report.findings.filter(({ accepted }) => accepted === undefined);
  return renderResults(
    open.map((finding) => ({
      ...located(finding),
      level: levelOfKind[kindOfFinding(finding)],
      properties: { blocks: finding.blocks, frees: finding.frees },
    })),
    {
      totals: report.totals,
      grownStructs: report.grownStructs?.map(rooted),
      accepted: report.findings.flatMap(({ code, file, line, column, accepted: reason }) =>
        reason === undefined ? [] : rooted({ code, file, line, column, reason }),
      ),
    },
  );
}
