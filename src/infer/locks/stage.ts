// Runs lock inference as a stage of the pipeline, on text that has its other annotations already.
import { lowerProgram } from '../../ir/program.js';
import { textOf } from '../../rewrite/edits.js';
import { LockDeclarations } from '../../rewrite/locks-declarations.js';
import { editsOfLockChange, lockEdits } from '../../rewrite/locks.js';
import { spanOf } from '../../types/wording.js';
import type { Stage } from '../stage.js';
import { inferLocks } from './index.js';

export const locksStage: Stage = (program, { editable, rejected }) => {
  const ir = lowerProgram(program);
  const declarations = new LockDeclarations(program, editable, {
    copy: textOf,
    renamed: (text) => text,
    variablesOf: ({ quantified }) => quantified.flatMap(({ name, kind }) => (name && kind !== 'I' ? [name] : [])),
  });
  const { changes, findings, reasons } = inferLocks(ir, {
    isRaw: (type) => type.kind === 'pointer' && type.form === 'raw',
    keeps: () => false,
    isUnsafe: (routine, node) =>
      !routine.fn.dialect || [routine.fn, ...routine.ancestry(node)].some((each) => 'unsafe' in each && each.unsafe),
    isRewritten: () => false,
    canEdit: ({ fn, body }) => fn.dialect && editable(fn.body.last.file) && !rejected.has(String(body.owner.id)),
    canWrite: (change) => editsOfLockChange(declarations, change) !== undefined,
    withdrawn: (id) => rejected.has(String(id)),
  });
  if (changes.length === 0) return { changes: [], findings, reasons: reasons() };
  const blamed = ir.bodies.map(({ owner, node }) => ({ key: String(owner.id), edits: [], affects: [spanOf(node)] }));
  const all = { key: `locks ${rejected.size}`, edits: lockEdits(declarations, changes) };
  return { changes: [all, ...blamed], findings, reasons: reasons() };
};
