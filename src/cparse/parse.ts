// One typedef-aware parser for C and the dialect. It builds the typed tree as it reads, and reports only what is not
// a program at all: every rule of the dialect is the checker's.
//
// It is recursive descent over the grammar of C17's Annex A, with precedence climbing for operators. Each function
// has its rule above it: `x?` is optional, `x*` and `x+` repeat, and quoted text is spelled as it stands. The file
// scope is read first and the function bodies after it (functions.ts). A header's declarations are taken from an
// earlier unit where that is safe (shared-declarations.ts), and a syntax error costs one statement (recovery.ts).
import { MisplacedRun } from '../types/elaborate/initialise.js';
import { settle } from '../types/elaborate/settle.js';
import type { ExternalDeclaration, TranslationUnit } from '../types/tree.js';
import { splitRuns } from './number-runs.js';
import { parseAsm } from './parser/asm.js';
import { parsePragma } from './parser/attributes.js';
import { parseDeclaration, parseStaticAssert } from './parser/declarations.js';
import { Parser } from './parser/parser.js';
import { unusedPrototypes } from './parser/prototypes.js';
import { excuseDoubtful, recover } from './parser/recovery.js';
import { SharedDeclarations, SharingConflict, type Source } from './parser/shared-declarations.js';
import { anchorMutex } from './parser/terms.js';
import { createUnit } from './parser/unit.js';
import type { Preprocessed } from './preprocess.js';
import { useSite } from '../source/spelling.js';

// external-declaration = pragma | ";" | static-assert | asm | declaration
function parseExternal(p: Parser): ExternalDeclaration {
  const first = p.token;
  if (first.kind === 'pragma') return { kind: 'other', first, last: parsePragma(p) };
  if (p.is(';')) return { kind: 'other', first, last: p.next() };
  if (p.keyword === '__extension__' && p.keywordOf(p.peek(1)) === '_Static_assert') p.next();
  if (p.keyword === '_Static_assert') return { kind: 'other', first, last: parseStaticAssert(p) };
  if (p.keyword === 'asm') return { kind: 'other', first, last: parseAsm(p).last };

  const { detached, declarators } = p.unit;
  const before = [detached.length, declarators.length];
  const declaration = parseDeclaration(p);
  if (p.solver.used || p.allocations.size > 0) {
    settle(p, [declaration, ...detached.slice(before[0])], declarators.slice(before[1]));
  }
  return declaration;
}

function passOver(p: Parser, end: number): ExternalDeclaration {
  const first = p.token;
  p.seek(end);
  return { kind: 'other', first, last: p.previous };
}

// translation-unit = external-declaration*
function parseFileScope(p: Parser, input: Preprocessed): ExternalDeclaration[] {
  const { unit } = p;
  const declarations: ExternalDeclaration[] = [];
  const unused = unusedPrototypes(input, unit.keywords);
  const state = p.save();
  while (p.token.kind !== 'end') {
    const { index: start, token: first } = p;
    const end = unused.get(start);
    if (end !== undefined) {
      declarations.push(passOver(p, end));
      continue;
    }
    const { file } = useSite(first);
    p.dialect = file.dialect;
    p.unsafe = !file.dialect;
    p.system = file.system;
    p.hidden = [];
    const errors = unit.errors.length;
    let declaration: ExternalDeclaration | undefined;
    try {
      declaration = unit.shared.read(p, parseExternal);
    } catch (error) {
      recover(p, error, start, state);
      p.broken = false;
      settle(p, [], []);
    }
    if (unit.failures > 0 && declaration) {
      const head = declaration.kind === 'function' ? p.tokens.indexOf(declaration.body.first, start) : p.index;
      if (excuseDoubtful(p, start, head, errors)) {
        declaration = declaration.kind === 'function' ? Object.assign(declaration, { broken: true }) : undefined;
      }
    }
    declarations.push(declaration ?? { kind: 'other', first, last: p.previous });
  }
  p.broken = unit.failures > 0;
  for (const mutex of unit.mutexes) anchorMutex(p, mutex, false);
  return declarations;
}

/** How often a unit is parsed again with less taken from other units, before it takes nothing. */
const MAX_CONFLICTS = 3;

export interface ParseOptions {
  /** Fills in `TranslationUnit.occurrences`. Every unit of one host must be parsed with the same setting. */
  readonly indexed?: boolean;
}

export function parseUnit(preprocessed: Preprocessed, options: ParseOptions = {}): TranslationUnit {
  const avoided = new Set<Source>();
  const mayTake = (source: Source): boolean => avoided.size < MAX_CONFLICTS && !avoided.has(source);
  for (let input = preprocessed; ;) {
    try {
      return parseTokens(input, new SharedDeclarations(input, mayTake), options);
    } catch (error) {
      if (error instanceof SharingConflict) avoided.add(error.source);
      else if (error instanceof MisplacedRun) input = { ...input, tokens: splitRuns(input.tokens), runs: [] };
      else throw error;
    }
  }
}

function parseTokens(
  input: Preprocessed,
  shared: SharedDeclarations,
  { indexed = false }: ParseOptions,
): TranslationUnit {
  const { file, files, tokens, skipped, quoted, diagnostics } = input;
  const unit = createUnit(input, shared, indexed);
  const declarations = diagnostics.length === 0 ? parseFileScope(new Parser(unit, tokens), input) : [];
  const isSound = unit.errors.length === 0;
  // Each is dropped once it has run, with the scopes that it kept.
  for (let readBody = unit.bodies.reverse().pop(); readBody; readBody = unit.bodies.pop()) readBody();
  if (isSound) shared.publish();
  const { records, systemRecords, typedefs, implicit, annotations, declarators, detached, observed } = unit;
  const errors = unit.errors.sort((a, b) => a.tokenIndex - b.tokenIndex).map(({ diagnostic }) => diagnostic);
  return {
    file,
    files,
    tokens,
    declarations,
    written: { annotations, declarators, detached, observed },
    records,
    typedefs,
    systemRecords,
    implicit,
    skipped,
    quoted,
    occurrences: unit.occurrences ?? [],
    errors: [...diagnostics, ...errors],
  };
}
