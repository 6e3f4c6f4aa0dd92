// Takes a draft from C to checked dialect, or leaves it as it was.
import { useSite } from '../source/spelling.js';
import type { Diagnostic, Edit, SourceFile } from '../source/token.js';
import { localiseScans } from '../infer/lifetimes/strtok.js';
import { adoptTypeVariables } from '../rewrite/adopt.js';
import { addArrayLengths } from '../rewrite/array-lengths.js';
import { addPointerPrototypes } from '../rewrite/pointer-prototypes.js';
import { addPrototypes } from '../rewrite/prototypes.js';
import { groupBy } from '../util/collections.js';
import type { Draft } from './draft.js';
import { measure, type Safety } from './measure.js';
import { internalFinding, runStages, type Notes, type Settings } from './pipeline.js';
import { keywordsToRename, markFiles, type Scope } from './scope.js';
import { judge, type Rejection } from './verdict.js';

export interface Outcome {
  readonly notes: Notes;
  /** How the context files would fare, were they ported too. */
  readonly outlook: ReadonlyMap<string, Safety>;
}

function unreadable(draft: Draft): Diagnostic[] {
  return draft.units().flatMap((unit) => unit.errors);
}

/** The edits that are made on the C itself, and the keywords that it must give up. */
function modernise(draft: Draft, scope: Scope): { edits: Edit[]; keywords: Set<string> } {
  const original = draft.program();
  const editable = ({ path }: SourceFile): boolean => scope.ported.has(path);
  return draft.timed('prototypes', () => ({
    edits: [
      ...addPrototypes(original, editable),
      ...addArrayLengths(original, editable),
      ...localiseScans(original, editable),
      ...adoptTypeVariables(original, (file) => editable(file) || scope.context.has(file.path)),
    ],
    keywords: keywordsToRename(original, scope),
  }));
}

function prepare(draft: Draft, scope: Scope): Diagnostic[] {
  draft.restore(new Map());
  const { edits, keywords } = modernise(draft, scope);
  draft.apply(edits);
  markFiles(draft, scope, keywords);
  // This needs the functions' own prototypes, so it comes second.
  const filled =
    unreadable(draft).length > 0 ? [] : addPointerPrototypes(draft.program(), ({ path }) => scope.ported.has(path));
  draft.apply(filled);
  if (unreadable(draft).length === 0 || edits.length + keywords.size + filled.length === 0) return unreadable(draft);
  draft.restore(new Map());
  markFiles(draft, scope, new Set());
  return unreadable(draft);
}

/** Tries again without the files that hold the errors. Where there are none to leave out, it changes nothing. */
function retreat(draft: Draft, scope: Scope, settings: Settings, errors: readonly Rejection[]): Outcome {
  const fileOf = ({ within, at }: Rejection): string => (within ? useSite(within.last) : at).file.path;
  const first = [...groupBy(errors, fileOf)].filter(([path]) => scope.ported.has(path) || scope.context.has(path));
  if (first.length === 0) {
    const findings = [internalFinding(draft, errors[0], 'nothing was changed')];
    draft.restore(new Map());
    return { notes: { findings, reasons: [] }, outlook: new Map() };
  }
  const findings = first.map(([, [error]]) =>
    // C lets two files declare one name with different types. That is the program's fault, and no annotation mends it.
    error.code === 'type/redeclaration' && !/[?@]|``/.test(error.message)
      ? draft.anchored({
          code: error.code,
          at: error.at,
          related: error.related,
          message: `${error.message}, so this file is left as C`,
        })
      : internalFinding(draft, error, 'this file is left as it is'),
  );
  const without = (paths: ReadonlySet<string>): Set<string> =>
    new Set([...paths].filter((path) => !first.some(([each]) => each === path)));
  const { notes, outlook } = portDraft(
    draft,
    { ported: without(scope.ported), context: without(scope.context) },
    settings,
  );
  return { notes: { ...notes, findings: [...notes.findings, ...findings] }, outlook };
}

export function portDraft(draft: Draft, scope: Scope, settings: Settings): Outcome {
  const faults = prepare(draft, scope);
  if (faults.length > 0) return retreat(draft, scope, settings, faults);
  const { notes, errors } = runStages(draft, scope, settings);
  if (errors.length > 0 && scope.context.size > 0) return portDraft(draft, { ...scope, context: new Set() }, settings);
  if (errors.length > 0) return retreat(draft, scope, settings, errors);
  if (scope.context.size === 0) return { notes, outlook: new Map() };

  const outlook = measure(draft.program());
  draft.restore(new Map([...draft.version].filter(([path]) => scope.ported.has(path))));
  if (judge(draft).length === 0) return { notes, outlook };
  // The unported files cannot live with these headers, so take them for what they are: unsafe C.
  return { notes: portDraft(draft, { ...scope, context: new Set() }, settings).notes, outlook };
}
