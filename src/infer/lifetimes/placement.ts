// Decides whether a structure can have a region, and where that begins.
import { describe, quote, spanOf } from '../../types/wording.js';
import { cfgOf } from '../../flow/cfg.js';
import type { BasicBlock } from '../../flow/graph.js';
import { calledName } from '../../types/query.js';
import type { Block, Expression, FunctionDefinition, Statement } from '../../types/tree.js';
import { type TreeNode, walk } from '../../types/walk.js';
import type { Position, Step, Structure } from './structure.js';
import type { Survey } from './survey.js';
import { isPlainText } from './text.js';

/** `region r;` goes before this statement of the block. */
export interface Placement {
  readonly block: Block;
  readonly index: number;
}

/** The earlier of two positions, in the innermost block that holds both. */
function earliest(first: Position, second: Position): Position {
  let [a, b] = [first, second];
  while (a.block !== b.block) {
    if (a.depth >= b.depth) a = a.outer!;
    else b = b.outer!;
  }
  return a.index <= b.index ? a : b;
}

/** Whether a jump from elsewhere lands in the statements, and so would miss the start of their region. */
function isJumpedInto(fn: FunctionDefinition, statements: readonly Statement[]): boolean {
  const inside = new Set<TreeNode>();
  const labels = new Set<string>();
  const cases = new Set<TreeNode>();
  for (const statement of statements) {
    walk(statement, (node) => {
      if (node.kind === 'goto' || node.kind === 'switch') inside.add(node);
      else if (node.kind === 'label') labels.add(node.label);
      else if (node.kind === 'case') cases.add(node);
    });
  }
  let isEntered = false;
  if (labels.size + cases.size === 0) return false;
  walk(fn, (node) => {
    if (inside.has(node)) return;
    if (node.kind === 'goto' || node.kind === 'label-address') isEntered ||= labels.has(node.label);
    else if (node.kind === 'switch') isEntered ||= node.cases.some((label) => cases.has(label));
  });
  return isEntered;
}

interface Cursor {
  readonly block: BasicBlock;
  readonly next: number;
}

const cursorTables = new WeakMap<FunctionDefinition, ReadonlyMap<Expression, Cursor>>();

/** Where control stands after each call. */
function cursorsOf(fn: FunctionDefinition): ReadonlyMap<Expression, Cursor> {
  const known = cursorTables.get(fn);
  if (known) return known;
  const cursors = new Map<Expression, Cursor>();
  for (const block of cfgOf(fn).blocks) {
    block.steps.forEach((step, index) => {
      if (step.kind === 'evaluate' && step.expression.kind === 'call')
        cursors.set(step.expression, { block, next: index + 1 });
    });
  }
  cursorTables.set(fn, cursors);
  return cursors;
}

/** The first expression that `matches` and can run after one of the structure's frees, before `scope` ends. */
function afterFree(
  structure: Structure,
  scope: Block | undefined,
  matches: (expression: Expression) => boolean,
): Expression | undefined {
  const cursors = cursorsOf(structure.fn);
  const pending = structure.frees.flatMap(({ at }) => cursors.get(at) ?? []);
  const entered = new Set<BasicBlock>();
  for (const { block, next } of pending) {
    let index = next;
    for (; index < block.steps.length; index++) {
      const step = block.steps[index];
      if (step.kind === 'leave' && step.scope === scope) break;
      if (step.kind === 'evaluate' && matches(step.expression)) return step.expression;
    }
    for (const { to } of index === block.steps.length ? block.successors : []) {
      if (!entered.has(to)) pending.push({ block: to, next: 0 });
      entered.add(to);
    }
  }
  return undefined;
}

/**
 * A region holds on to what the program frees until its block ends. That is bounded only if, in the meantime, nothing
 * more joins the structure, the function is not entered again, and no jump skips the end.
 */
export function growth(structure: Structure, scope: Block | undefined, survey: Survey): Step | undefined {
  const allocations = new Set(structure.allocations.map(({ at }) => at));
  const again = afterFree(structure, scope, (expression) => allocations.has(expression));
  if (again)
    return { at: spanOf(again), message: 'this allocates more after some was freed, and a region would keep it all' };
  const callees = new Set(
    structure.allocations.flatMap(({ inside }) =>
      inside && inside !== structure && inside.frees.length > 0 ? inside : [],
    ),
  );
  for (const inside of callees) {
    const found = growth(inside, undefined, survey);
    if (found) return found;
  }
  const call =
    scope &&
    afterFree(structure, scope, (expression) => {
      if (expression.kind !== 'call') return false;
      const library = calledName(expression)?.library;
      return (survey.jumps && (!library || library.noReturn === true)) || survey.mayReenter(expression, structure.fn);
    });
  return (
    call && {
      at: spanOf(call),
      message: `it is freed before ${describe(call, 'this call')}, which may recurse or never come back`,
    }
  );
}

/** For a structure that has allocations and no ports. */
export function place(structure: Structure, survey: Survey): Placement | readonly Step[] {
  const { fn, holders, allocations, frees, escape } = structure;
  const because = (message: string): Step[] => [{ at: spanOf(allocations[0].at), message }];
  if (escape) return escape();
  if (frees.length === 0) return because('it is never freed, so nothing says when its life ends');
  const hidden = holders.find(({ variable }) => survey.isNamedInSkippedCode(fn, variable.name, true));
  if (hidden) return because(`code that \`#if\` skips uses ${quote(hidden.variable.name)}`);
  const { block, index } = [...holders, ...allocations, ...frees].map(({ position }) => position).reduce(earliest);
  const start = [index, 0].find(
    (each) => isPlainText(block.statements[each].first) && !isJumpedInto(fn, block.statements.slice(each)),
  );
  if (start === undefined || !isPlainText(block.last))
    return because('a jump or a macro leaves no place to start a region');
  const unbounded = growth(structure, block, survey);
  return unbounded ? [unbounded] : { block, index: start };
}
