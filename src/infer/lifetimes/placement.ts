// Decides whether a structure can have a region, and where that begins.
import { solve } from '../../flow/dataflow.js';
import { blocksOf } from '../../ir/blocks.js';
import type { Call, Instruction, Position } from '../../ir/instructions.js';
import { spanOf } from '../../ir/query.js';
import { inactiveNames } from '../../rewrite/inactive.js';
import { across, isPlain } from '../../rewrite/layout.js';
import type { Block, FunctionDefinition, Statement } from '../../types/tree.js';
import { type TreeNode, walk } from '../../types/walk.js';
import { describe, quote } from '../../types/wording.js';
import { calleesOf, type Step, type Structure } from './structure.js';
import type { Survey } from './survey.js';

/** `region r;` goes before this statement of the block. */
export interface Placement {
  readonly block: Block;
  readonly index: number;
}

/** Where the position lies in each block around it, outermost first. */
function pathTo({ parent, statement, inExpression }: Position): Placement[] {
  const [outer, block] = [parent ? pathTo(parent) : [], parent?.statement];
  return block?.kind === 'block' && !inExpression
    ? [...outer, { block, index: block.statements.indexOf(statement!) }]
    : outer;
}

/** The first of the positions, in the innermost block that holds them all. */
function earliest(positions: readonly Position[]): Placement {
  const paths = positions.map(pathTo);
  const depth = paths[0].findLastIndex(({ block }, at) => paths.every((path) => path[at]?.block === block));
  return paths.map((path) => path[depth]).reduce((a, b) => (a.index <= b.index ? a : b));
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

/** What can run after one of the structure's frees, before `scope` ends. */
function afterFree({ body, frees }: Structure, scope: Block | undefined): Set<Instruction> {
  const blocks = blocksOf(body);
  const [freeing, after] = [new Set<Instruction>(frees.map(({ at }) => at)), new Set<Instruction>()];
  solve<boolean>(blocks.cfg, {
    entry: false,
    join: (known, incoming) => known || incoming,
    step(freed, step) {
      if (step.kind === 'leave' && step.scope === scope) return false;
      if (freed) for (const each of blocks.at(step)) after.add(each);
      return freed || blocks.at(step).some((each) => freeing.has(each));
    },
  });
  return after;
}

/**
 * A region holds on to what the program frees until its block ends. That is bounded only if, in the meantime, nothing
 * more joins the structure, the function is not entered again, and no jump skips the end.
 */
function growth(structure: Structure, scope: Block, survey: Survey): Step | undefined {
  const after = afterFree(structure, scope);
  for (const each of [structure, ...calleesOf([structure], 'allocations')].filter(({ frees }) => frees.length > 0)) {
    const later = each === structure ? after : afterFree(each, undefined);
    const again = each.allocations.find(({ at }) => later.has(at));
    const message = 'this allocates more after some was freed, and a region would keep it all';
    if (again) return { at: spanOf(again.at.node), message };
  }
  const calls = [...after].filter((each): each is Call => each.op === 'call');
  const jump = survey.jumps ? calls.find(({ library }) => !library || library.noReturn) : undefined;
  const { node } = jump ?? survey.reentering(calls, structure.body) ?? {};
  const message = `it is freed before ${describe(node, 'this call')}, which may recurse or never come back`;
  return node && { at: spanOf(node), message };
}

/** For a structure that has allocations and no ports. */
export function place(structure: Structure, survey: Survey): Placement | readonly Step[] {
  const { body, holders, allocations, frees, escape } = structure;
  const because = (message: string): Step[] => [{ at: spanOf(allocations[0].at.node), message }];
  if (escape) return escape();
  if (frees.length === 0) return because('it is never freed, so nothing says when its life ends');
  const fn = body.fn!;
  const skipped = inactiveNames(body.unit, across(fn.body.first, fn.body.last));
  const hidden = holders.find(({ variable }) => skipped.has(variable.name));
  if (hidden) return because(`code that \`#if\` skips uses ${quote(hidden.variable.name)}`);
  const { block, index } = earliest(
    [...holders, ...[...allocations, ...frees].map(({ at }) => at)].map(({ position }) => position),
  );
  const start = [index, 0].find(
    (each) => isPlain(block.statements[each].first) && !isJumpedInto(fn, block.statements.slice(each)),
  );
  if (start === undefined || !isPlain(block.last))
    return because('a jump or a macro leaves no place to start a region');
  const unbounded = growth(structure, block, survey);
  return unbounded ? [unbounded] : { block, index: start };
}
