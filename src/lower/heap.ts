// What the collector must be told of a unit's pointers. It reads only aligned words, and skips the blocks whose type has
// no pointer in it. A unit defines a symbol where that could miss one, and then the whole process is scanned in full.
//
// A pointer gets into a plain block only if some code takes the block's memory for memory with pointers, or copies
// between the two. It may do so in two steps and two units, by way of `void *`, so each step has a symbol of its own.
//
// The collector also wipes freed blocks that lie far along a chain, unless some unit has memory that may not be zero.
import { integerBytes } from '../types/arithmetic.js';
import { alignOf, offsetOf } from '../types/layout.js';
import { calledName, holdsSafePointer, isNullConstant, isZeroable, withoutConversions } from '../types/query.js';
import type { CallExpression, Expression, TranslationUnit } from '../types/tree.js';
import type { RecordDefinition, Type } from '../types/type.js';
import { isExpression, type TreeNode, walk } from '../types/walk.js';
import { holding } from './c-types.js';
import type { Lowering } from './context.js';
import type { Code } from './emitter.js';

const WORD = 8;

type Contents = 'plain' | 'void' | 'pointers';
type Note = 'unaligned_pointers' | 'plain_meets_void' | 'void_meets_pointers' | 'unzeroable';

/** A wide integer counts, since C may keep an address in one. */
const mayHoldAddress = holding((type) => {
  switch (type.kind) {
    case 'integer':
      return integerBytes[type.name] >= WORD;
    case 'float':
    case 'array':
      return false;
    case 'record':
      return !type.record.fields;
    default:
      return true;
  }
});

const holdsPointer = holding(({ kind }) => kind === 'pointer' || kind === 'variable');

/** Whether a block of this element can be left out of the collector's scan. */
export function needsNoScan(element: Type): boolean {
  return !mayHoldAddress(element);
}

function contentsOf(pointer: Expression): Contents | undefined {
  const { type } = pointer;
  if (type.kind !== 'pointer' || type.to.kind === 'function' || isNullConstant(pointer)) return undefined;
  return type.to.kind === 'void' ? 'void' : needsNoScan(type.to) ? 'plain' : 'pointers';
}

function meeting(...sides: (Contents | undefined)[]): Note[] {
  if (sides.includes(undefined) || sides[0] === sides[1]) return [];
  return [
    ...(sides.includes('plain') ? (['plain_meets_void'] as const) : []),
    ...(sides.includes('pointers') ? (['void_meets_pointers'] as const) : []),
  ];
}

/** The C library keeps no pointer in its arguments, unless it copies. Code that is not lowered might. */
function notesOfCall(call: CallExpression): Note[] {
  const name = calledName(call);
  const [first, second] = call.args.map((argument) => contentsOf(withoutConversions(argument)));
  if (name?.library) return name.library.intrinsic === 'copy' ? meeting(first, second) : [];
  if (!name || name.variable.redeclarations.some(({ dialect, defines }) => dialect || defines)) return [];
  const isLent = (argument: Expression): boolean =>
    contentsOf(argument) === 'plain' && argument.type.kind === 'pointer' && !argument.type.to.isConst;
  return call.args.some(isLent) ? ['plain_meets_void'] : [];
}

function isLibraryCall(node: TreeNode | undefined): boolean {
  return node?.kind === 'call' && calledName(node)?.library !== undefined;
}

/** What a type variable or an abstract struct stands for is told by the code that allocates it or sees its fields. */
function pointsToUnzeroable(node: Expression): boolean {
  if (node.type.kind !== 'pointer' || node.kind === 'decay') return false;
  const { to } = node.type;
  if (to.kind === 'function' || (to.kind === 'record' && !to.record.fields) || isZeroable(to)) return false;
  return to.kind !== 'variable' || node.kind === 'new' || isFresh(withoutConversions(node));
}

function notesOfCode({ declarations }: TranslationUnit): Set<Note> {
  const notes = new Set<Note>();
  const forLibrary = new Set<TreeNode | undefined>();
  for (const declaration of declarations) {
    if (declaration.kind === 'other') continue;
    walk(declaration, (node, parent) => {
      if (isExpression(node) && pointsToUnzeroable(node)) notes.add('unzeroable');
      if (node.kind === 'call') for (const note of notesOfCall(node)) notes.add(note);
      if (node.kind !== 'convert') return;
      if (isLibraryCall(parent) || forLibrary.has(parent)) forLibrary.add(node);
      else if (!isFresh(node.operand))
        for (const note of meeting(contentsOf(node.operand), contentsOf(node))) notes.add(note);
    });
  }
  return notes;
}

/** The first conversion of an allocator's result only gives the block its type. */
function isFresh(operand: Expression): boolean {
  return operand.kind === 'call' && /alloc/.test(calledName(operand)?.library?.intrinsic ?? '');
}

/** Whether a conversion gives C a pointer that it might free. */
export function handsOver({ mode }: Lowering, from: Type, to: Type): boolean {
  if (mode.constant || to.kind !== 'pointer' || to.form !== 'raw') return false;
  return from.kind === 'variable' || (from.kind === 'pointer' && from.form !== 'raw' && from.to.kind !== 'function');
}

function misalignsPointer(record: RecordDefinition): boolean {
  const type: Type = { kind: 'record', record, args: [], site: undefined };
  return (record.fields ?? []).some(
    (field) =>
      holdsPointer(field.type) &&
      holdsSafePointer(field.type) &&
      ((offsetOf(field) ?? 0) % WORD !== 0 || alignOf(type) < WORD),
  );
}

/** Definitions for the top of the lowered unit. */
export function heapNotes({ unit }: Lowering): Code[] {
  const notes = notesOfCode(unit);
  if (unit.records.some(misalignsPointer)) notes.add('unaligned_pointers');
  return [...notes].map(
    (note) => `__attribute__((__weak__, __used__, __visibility__("hidden"))) char cyc_unit_${note} = 1;`,
  );
}
