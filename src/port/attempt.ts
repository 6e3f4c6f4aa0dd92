// Takes a draft from C to checked dialect, or leaves it as it was.
import type { Diagnostic } from '../cparse/token.js';
import { localiseScans } from '../infer/lifetimes/strtok.js';
import type { Project } from '../project/project.js';
import { addPrototypes } from '../rewrite/prototypes.js';
import type { Program } from '../types/program.js';
import type { Draft } from './draft.js';
import { measure, type Safety } from './measure.js';
import { internalFinding, runStages, type Notes } from './pipeline.js';
import { keywordsToRename, markFiles, type Scope } from './scope.js';
import { judge } from './verdict.js';

export interface Outcome {
  readonly notes: Notes;
  /** How the context files would fare, were they ported too. */
  readonly outlook: ReadonlyMap<string, Safety>;
}

function unreadable(draft: Draft): Diagnostic[] {
  return draft.units().flatMap((unit) => unit.errors);
}

function prepare(draft: Draft, original: Program, scope: Scope): Diagnostic[] {
  const keywords = keywordsToRename(original, scope);
  const prototypes = draft.timed('prototypes', () => addPrototypes(original, ({ path }) => scope.ported.has(path)));
  const scans = localiseScans(original, ({ path }) => scope.ported.has(path));
  draft.apply([...prototypes, ...scans]);
  markFiles(draft, scope, keywords);
  if (unreadable(draft).length === 0 || prototypes.length + scans.length + keywords.size === 0)
    return unreadable(draft);
  draft.restore(new Map());
  markFiles(draft, scope, new Set());
  return unreadable(draft);
}

function attempt(draft: Draft, project: Project, scope: Scope): Outcome | Diagnostic {
  draft.restore(new Map());
  const [fault] = prepare(draft, draft.program(), scope);
  if (fault) return internalFinding(draft, fault, 'nothing was changed');
  const { notes, errors } = runStages(draft, scope, project.allocators);
  if (errors.length > 0) return internalFinding(draft, errors[0], 'nothing was changed');
  if (scope.context.size === 0) return { notes, outlook: new Map() };

  const outlook = measure(draft.program());
  draft.restore(new Map([...draft.version].filter(([path]) => scope.ported.has(path))));
  const [clash] = judge(draft);
  // The unported files cannot live with these headers, so take them for what they are: unsafe C.
  return clash ? attempt(draft, project, { ...scope, context: new Set() }) : { notes, outlook };
}

export function portDraft(draft: Draft, project: Project, scope: Scope): Outcome {
  const outcome = attempt(draft, project, scope);
  if ('notes' in outcome) return outcome;
  draft.restore(new Map());
  return { notes: { findings: [outcome], reasons: [] }, outlook: new Map() };
}
