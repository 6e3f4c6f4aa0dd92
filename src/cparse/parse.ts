// One typedef-aware parser for C and the dialect. It builds the typed tree as it reads, and reports only what is not
// a program at all: every rule of the dialect is the checker's.
import { settle } from '../types/elaborate/settle.js';
import type { ExternalDeclaration, TranslationUnit } from '../types/tree.js';
import { parseAsm } from './parser/asm.js';
import { parsePragma } from './parser/attributes.js';
import { parseDeclaration, parseStaticAssert } from './parser/declarations.js';
import { Parser } from './parser/parser.js';
import { unusedPrototypes } from './parser/prototypes.js';
import { anchorMutex } from './parser/terms.js';
import { createUnit } from './parser/unit.js';
import type { Preprocessed } from './preprocess.js';
import { useSite } from '../source/spelling.js';

function parseExternal(p: Parser): ExternalDeclaration {
  const first = p.token;
  const { file } = useSite(first);
  p.dialect = file.dialect;
  p.unsafe = !file.dialect;
  p.system = file.system;
  p.hidden = [];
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

export function parseUnit(input: Preprocessed): TranslationUnit {
  const { file, files, tokens, skipped, quoted, diagnostics } = input;
  const unit = createUnit(input.toolchain);
  const declarations: ExternalDeclaration[] = [];
  if (diagnostics.length === 0) {
    const p = new Parser(unit, tokens);
    const unused = unusedPrototypes(input, unit.keywords);
    p.attempt(() => {
      while (p.token.kind !== 'end') {
        const end = unused.get(p.index);
        declarations.push(end === undefined ? parseExternal(p) : passOver(p, end));
      }
      for (const mutex of unit.mutexes) anchorMutex(p, mutex, false);
    });
    for (const readBody of unit.bodies) readBody();
  }
  const { records, systemRecords, typedefs, implicit, annotations, declarators, detached } = unit;
  const errors = unit.errors.sort((a, b) => a.tokenIndex - b.tokenIndex).map(({ diagnostic }) => diagnostic);
  return {
    file,
    files,
    tokens,
    declarations,
    written: { annotations, declarators, detached },
    records,
    typedefs,
    systemRecords,
    implicit,
    skipped,
    quoted,
    errors: [...diagnostics, ...errors],
  };
}
