// From a program in the dialect to the edits that make it C.
import { useSite } from '../source/spelling.js';
import type { SourceFile } from '../source/token.js';
import type { Program } from '../types/program.js';
import { removeAnnotations, removeMarks } from './annotations.js';
import { bodyOf, type Body } from './body.js';
import { filesThatCastVoid } from './casts.js';
import { translateBody } from './code.js';
import { translateCounts } from './counts.js';
import { findUnfreed } from './leaks.js';
import { Rewrite } from './rewrite.js';
import { translateTaggedUnions } from './unions.js';
import { translateUnseen, type TypeNames } from './unseen.js';

function typeNames({ units }: Program): TypeNames {
  const all = new Map<string, string>();
  const generic = new Set<string>();
  for (const { records, typedefs } of units) {
    const tags = records.flatMap(({ tag, keyword, parameters }) =>
      tag ? [{ name: tag, text: `${keyword} ${tag}`, parameters }] : [],
    );
    for (const { name, text, parameters } of [...tags, ...typedefs.map((each) => ({ ...each, text: each.name }))]) {
      all.set(name, text);
      if (parameters.length > 0) generic.add(name);
    }
  }
  return { all, generic };
}

/** Every body that a dialect file holds, once for each unit that reads it, since each may take other branches. */
function bodiesOf({ units }: Program): Body[] {
  return units.flatMap((unit) =>
    unit.declarations.flatMap((root) =>
      root.kind !== 'other' && useSite(root.last).file.dialect ? [bodyOf(unit, root)] : [],
    ),
  );
}

/** `files` are all the dialect files, those that no unit reads included. */
export function translateProgram(program: Program, files: readonly SourceFile[]): Rewrite {
  const out = new Rewrite();
  const bodies = bodiesOf(program);
  translateCounts(out, program, bodies);
  translateTaggedUnions(out, bodies);
  const casting = filesThatCastVoid(bodies);
  for (const body of bodies) translateBody(out, body, casting.has(useSite(body.root.last).file));

  const seen = new Map(files.map((file) => [file, new Set<number>()]));
  for (const unit of program.units) {
    removeAnnotations(out, unit);
    for (const { file, start } of unit.tokens) seen.get(file)?.add(start);
  }
  const types = typeNames(program);
  for (const [file, offsets] of seen) {
    removeMarks(out, file);
    translateUnseen(out, file, offsets, types);
  }
  out.warnings.push(...findUnfreed(program));
  return out;
}
