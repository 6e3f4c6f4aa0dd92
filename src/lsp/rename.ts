// Renaming. It is refused wherever the edit could change what the program means.
import { dialectKeywords } from '../cparse/parser/keywords.js';
import { UsageError } from '../project/errors.js';
import { relativePath } from '../report/place.js';
import { locate } from '../source/file.js';
import { indexQuotations } from '../source/quotation.js';
import { useSite } from '../source/spelling.js';
import type { Span, Token } from '../source/token.js';
import type { Referent, TranslationUnit } from '../types/tree.js';
import { findField } from '../types/query.js';
import type { Session, View, WholeProject } from './session.js';
import {
  covers,
  identityOf,
  macrosNamed,
  nameSpan,
  placeKey,
  projectFiles,
  referentsOf,
  spellingsOf,
  tokenBefore,
  unresolved,
} from './symbols.js';

export interface Renaming {
  readonly places: readonly Span[];
  /** Where the old name stays although it may mean the same: in skipped text, or in a macro that nothing uses. */
  readonly doubtful: readonly Span[];
}

export function describePlace({ root }: Session, span: Span): string {
  return `${relativePath(root, span.file.path)}:${locate(span).line}`;
}

function namespaceOf({ kind }: Referent): string {
  return kind === 'variable' || kind === 'typedef' || kind === 'constant' ? 'name' : kind === 'enum' ? 'record' : kind;
}

function isLocal(referent: Referent): boolean {
  return referent.kind === 'label' || (referent.kind === 'variable' && referent.variable.linkage === 'none');
}

/** The text of the file-scope declaration or function that holds the token. */
function enclosing(unit: TranslationUnit, token: Token): Span | undefined {
  const site = useSite(token);
  return unit.declarations
    .map(({ first, last }) => ({ file: useSite(first).file, start: useSite(first).start, end: useSite(last).end }))
    .find((span) => covers(span, site));
}

/** Something that already has the new name, and that the renamed thing would meet. */
function findClash(
  { units }: WholeProject,
  referent: Referent,
  places: ReadonlySet<string>,
  name: string,
): Span | undefined {
  if (referent.kind === 'field') return findField(referent.field.owner, name)?.at(-1)?.token;
  const isExternal = referent.kind === 'variable' && referent.variable.linkage === 'external';
  for (const unit of units) {
    const rivals = unit.occurrences.filter(
      ({ token, referent: other }) => token.text === name && namespaceOf(other) === namespaceOf(referent),
    );
    const uses = rivals.length > 0 ? unit.occurrences.filter(({ token }) => places.has(placeKey(token))) : [];
    const clash = rivals.find(({ token, referent: other }) => {
      if (!isLocal(referent) && !isLocal(other)) {
        return uses.length > 0 || (isExternal && other.kind === 'variable' && other.variable.linkage === 'external');
      }
      const scope = enclosing(unit, token);
      return scope && uses.some((use) => covers(scope, useSite(use.token)));
    });
    if (clash) return nameSpan(clash.token);
  }
  return undefined;
}

/** What a system header declares under the name, where the unit's own occurrences would not show it. */
function findInSystem(units: readonly TranslationUnit[], name: string): Span | undefined {
  for (const { tokens } of units) {
    let depth = 0;
    for (const token of tokens) {
      if (!token.file.system) continue;
      if (token.text === '(' || token.text === '{') depth++;
      else if (token.text === ')' || token.text === '}') depth--;
      else if (depth === 0 && token.text === name) return token;
    }
  }
  return undefined;
}

export function planRename(session: Session, view: View, word: Token, whole: WholeProject, name: string): Renaming {
  const refuse = (why: string, at?: Span): never => {
    throw new UsageError(
      `cannot rename \`${session.positions.decode(word.text)}\`: ${why}${at ? ` (${describePlace(session, at)})` : ''}`,
    );
  };
  if (!/^[A-Za-z_]\w*$/.test(name)) refuse(`\`${name}\` is not a name`);
  const [referent] = referentsOf(view, word) as (Referent | undefined)[];
  const macros = referent ? [] : macrosNamed(view.unit, word.text);
  if (!referent && macros.length === 0) refuse('it is not declared in code that is compiled');
  if (name === word.text) return { places: [], doubtful: [] };

  const spellings = spellingsOf(whole, word);
  const wanted = spellings.filter(({ isWanted }) => isWanted);
  const unmet = unresolved(projectFiles(whole), word.text, spellings);
  const places = referent ? wanted.map(({ token }) => token) : unmet;
  const isDeclared = referent ? wanted.some(({ declares }) => declares) : macros.every(({ line }) => !line.file.system);
  if (!isDeclared || (referent && identityOf(referent, whole.program, view.unit) === 'system'))
    refuse("it is not the project's own");
  const quotations = indexQuotations(whole.units);
  for (const token of places) {
    const isPasted =
      token.synthetic || quotations(token).some((quoted) => quoted.operator === '##' && covers(quoted, token));
    if (isPasted) refuse('a macro pastes it with `##`', nameSpan(token));
    const mayEdit = session.openPaths.includes(token.file.path) || session.project?.writable(token.file.path);
    if (token.file.system || !mayEdit) refuse('it is named in a file that may not be edited', token);
  }
  const shared = wanted.find(({ isOther }) => isOther);
  if (shared) refuse('a macro uses the same word for something else too', shared.token);

  const files = new Set(places.map(({ file }) => file));
  const readers = whole.units.filter((unit) => unit.files.some((file) => files.has(file)));
  const isKeyword =
    session.keywordsOf(view).has(name) || (dialectKeywords.has(name) && [...files].some(({ dialect }) => dialect));
  if (isKeyword) refuse(`\`${name}\` is a keyword`);
  const clash =
    readers.flatMap((unit) => macrosNamed(unit, name)).at(0)?.name ??
    (referent
      ? findClash(whole, referent, new Set(places.map(placeKey)), name)
      : readers.flatMap(({ occurrences }) => occurrences).find(({ token }) => token.text === name)?.token) ??
    (referent && (isLocal(referent) || referent.kind === 'field') ? undefined : findInSystem(readers, name));
  if (clash) refuse(`\`${name}\` is in use`, clash);

  if (!referent) return { places, doubtful: [] };
  const scope = isLocal(referent) ? enclosing(view.unit, word) : undefined;
  const inScope = (token: Token): boolean => !scope || covers(scope, token);
  // A function, a label and a handle also name a region.
  const regions = unresolved([...files], `\`${word.text}`, []);
  const doubtful = [...unmet, ...regions].filter(inScope);
  if (!scope || spellings.some(({ isOther, token }) => isOther && inScope(token))) return { places, doubtful };

  // Where a function has one thing of the name, text of it that is not compiled, such as an assertion, means that too.
  const compiled = new Set(view.unit.tokens.filter(({ text }) => text === word.text).map(placeKey));
  const meansIt = (token: Token): boolean =>
    token.text === word.text &&
    !compiled.has(placeKey(token)) &&
    quotations(token).length === 0 &&
    !/^(?:\.|->|struct|union|enum)$/.test(tokenBefore(token)?.text ?? '');
  return { places: [...places, ...doubtful.filter(meansIt)], doubtful: doubtful.filter((token) => !meansIt(token)) };
}
