// Removes the `free` calls that a region has taken over, and the code that was only there for them: dead-code
// elimination, by the statement, over the definitions that reach each read.
import { definitionsOf, isRegister } from '../../flow/definitions.js';
import { definitionOf } from '../../ir/alias.js';
import { siteId } from '../../ir/ids.js';
import type { Body, Instruction, Position, Value } from '../../ir/instructions.js';
import { computedFrom } from '../../ir/operands.js';
import { instructionsOf, siblingsOf } from '../../ir/query.js';
import { canRemove, declaratorSpans, functionSpans } from '../../rewrite/removal.js';
import type { Expression, Statement, Variable } from '../../types/tree.js';
import { isExpression, type TreeNode, walk } from '../../types/walk.js';
import { groupBy, memoised } from '../../util/collections.js';
import { isFree } from './links.js';
import { calleesOf, type Structure } from './structure.js';
import type { Survey } from './survey.js';

/** Calls that free, and do nothing else that matters any more. */
type Spent = ReadonlySet<Instruction>;

const plainStatements = new Set(['block', 'expression', 'if', 'while', 'do', 'for', 'empty', 'return']);

function variableOf(instruction: Instruction): Variable | undefined {
  return 'place' in instruction && instruction.place.kind === 'variable' ? instruction.place.variable : undefined;
}

function isIdle(instruction: Instruction, spent: Spent): boolean {
  const { op, type, position } = instruction;
  if (op === 'call' || position.inExpression) return spent.has(instruction) && !position.inExpression;
  if (op !== 'store' && op !== 'update' && op !== 'declare')
    return !type.isVolatile && !['allocate', 'builtin', 'control', 'open', 'clear'].includes(op);
  const variable = op === 'declare' ? instruction.variable : variableOf(instruction);
  return variable !== undefined && isRegister(variable);
}

/** Whether the statement, which has these instructions, does nothing but make spent calls, change locals and return. */
function onlyFrees(statement: Statement, instructions: readonly Instruction[], spent: Spent): boolean {
  let only = instructions.every((each) => isIdle(each, spent));
  const isPlain = (node: TreeNode): boolean =>
    node.kind === 'declaration' ? node.typedefs.length === 0 : isExpression(node) || plainStatements.has(node.kind);
  walk(statement, (node) => (only &&= isPlain(node)));
  return only;
}

/** Whether code elsewhere can read a value that the instructions assign. */
function leavesValues(body: Body, instructions: readonly Instruction[]): boolean {
  const stores = instructions.filter(({ node }) => node.kind === 'assign' || node.kind === 'increment');
  if (stores.length === 0) return false;
  const made = new Set(stores.map(({ node }) => definitionsOf(body.fn!).madeBy(node as Expression)));
  const [inside, assigned] = [new Set(instructions), new Set(stores.map(variableOf))];
  const reads = body.instructions.filter(
    (each): each is Value =>
      (each.op === 'load' || each.op === 'update') &&
      each.position.evaluated &&
      !inside.has(each) &&
      assigned.has(variableOf(each)),
  );
  const seen = new Set(reads.map(definitionOf));
  for (const definition of seen) {
    if (!definition || definition.kind === 'opaque' || made.has(definition)) return true;
    if (definition.kind === 'merge') for (const input of definition.inputs) seen.add(input.definition);
  }
  return false;
}

/** Outermost first. */
function ancestry(position: Position | undefined): Position[] {
  return position?.statement ? [...ancestry(position.parent), position] : [];
}

/** A label needs some statement after it, and so does an `if` or a loop. */
function fillerFor(position: Position, mayGo: (next: Statement) => boolean): 'nothing' | 'block' | 'empty' {
  let member = position;
  while (['label', 'case'].includes(member.parent!.statement!.kind)) member = member.parent!;
  const siblings = siblingsOf(member);
  if (!siblings || member === position) return siblings ? 'nothing' : 'block';
  const next = siblings.at(siblings.indexOf(member.statement!) + 1);
  return next && !['declaration', 'case', 'region'].includes(next.kind) && !mayGo(next) ? 'nothing' : 'empty';
}

/** Adds the instructions that go to `removed`. */
function removeStatements({ context, earlier }: Survey, body: Body, spent: Spent, removed: Set<Instruction>): void {
  const around = [...spent].flatMap(({ position }) => ancestry(position).slice(1));
  const freeing = new Map(around.map((position) => [position.statement!, { position, all: [] as Instruction[] }]));
  for (const each of body.instructions)
    for (const { statement } of ancestry(each.position)) freeing.get(statement!)?.all.push(each);
  for (const [statement, { position, all }] of freeing) {
    const stays = statement.kind === 'declaration' || position.inExpression || earlier.anchors.has(statement);
    if (stays || all.some((each) => removed.has(each) || each.op === 'return')) continue;
    if (!onlyFrees(statement, all, spent) || !canRemove(statement) || leavesValues(body, all)) continue;
    const leaves = fillerFor(position, (next) => freeing.has(next));
    context.table.changes.push({ kind: 'remove-statement', statement, leaves });
    for (const each of all) removed.add(each);
  }
}

/** Removes the variables that only the removed code used, and what the table had for them. */
function removeVariables({ context, earlier }: Survey, body: Body, removed: ReadonlySet<Instruction>): void {
  const { changes, stars } = context.table;
  const accesses = groupBy(body.instructions, variableOf);
  const isUnused = (variable: Variable): boolean => {
    const byPart = groupBy(accesses.get(variable) ?? [], ({ node }) => node.kind === 'declaration');
    const acts = (part: object): boolean =>
      'op' in part && (['store', 'update'].includes(part.op as string) || !isIdle(part as Value, new Set()));
    return (
      isRegister(variable) &&
      (byPart.get(false)?.every((each) => removed.has(each)) ?? false) &&
      !byPart.get(true)?.some((each) => each.op === 'store' && computedFrom(each.value, acts))
    );
  };
  const unused = instructionsOf(body, 'declare').filter(
    (each) =>
      !removed.has(each) &&
      each.position.statement === each.node &&
      siblingsOf(each.position) &&
      isUnused(each.variable),
  );
  for (const [declaration, declared] of groupBy(unused, ({ node }) => node)) {
    if (declaration.kind !== 'declaration' || earlier.anchors.has(declaration)) continue;
    if (!canRemove(declaration) || !declaratorSpans(declaration)) continue;
    const variables = declared.map(({ variable }) => variable);
    for (const change of variables.flatMap((variable) => earlier.initialisers.get(variable) ?? []))
      changes.splice(changes.indexOf(change), 1);
    for (const { type } of variables.length === declaration.variables.length ? variables : [])
      if (type.kind === 'pointer' && type.site && !type.alias) stars.delete(siteId(type.site));
    changes.push({ kind: 'remove-variables', declaration, variables });
  }
}

/** The given structures, and those of callees whose memory is in a region on every call. */
function alwaysRegional(roots: readonly Structure[], survey: Survey): Set<Structure> {
  const regional = new Set(roots);
  const callees = calleesOf(roots, 'frees');
  for (let count = -1; count !== (count = regional.size);) {
    for (const callee of callees) {
      const { body, instances } = callee;
      if (regional.has(callee) || instances.length !== body.owner.calls.length || survey.whyFixed(body)) continue;
      if (instances.every(({ structure: { root } }) => root === callee || regional.has(root))) regional.add(callee);
    }
  }
  return regional;
}

export function removeFrees(roots: readonly Structure[], survey: Survey): void {
  const { context, summaries } = survey;
  const destructors = new Map<Body, boolean>();

  /** The calls that free nothing but structures that pass `test`. */
  const freeing = (body: Body, test: (structure: Structure) => boolean): Spent => {
    const { structures } = summaries.get(body)!;
    const calls = (passes: boolean): Instruction[] =>
      structures.filter((each) => test(each) === passes).flatMap(({ frees }) => frees.map(({ at }) => at));
    const needed = new Set(calls(false));
    const onlyReleases = (call: Instruction): boolean =>
      call.op === 'call' && !needed.has(call) && (isFree(call) || isDestructor(context.ir.bodyCalled(call)!));
    return new Set(calls(true).filter(onlyReleases));
  };
  /** Whether the function does nothing but free what its arguments lead to. */
  const isDestructor = (body: Body): boolean =>
    memoised(destructors, body, () => {
      // Assumed for its calls of itself.
      destructors.set(body, true);
      const spent = freeing(body, ({ ports, escape }) => ports.length > 0 && !escape);
      return body.fn!.type.result.kind === 'void' && onlyFrees(body.fn!.body, body.instructions, spent);
    });

  const regional = alwaysRegional(roots, survey);
  const bodies = new Set([...regional].map(({ body }) => body));
  const removed = new Set<Instruction>();
  for (const body of [...summaries.keys()].filter((each) => bodies.has(each)).reverse()) {
    if (!isDestructor(body)) {
      removeStatements(
        survey,
        body,
        freeing(body, (structure) => regional.has(structure)),
        removed,
      );
      removeVariables(survey, body, removed);
      continue;
    }
    const [
      fn,
      {
        calls,
        entity: { declarations },
      },
    ] = [body.fn!, body.owner];
    const isUncalled = calls.every((call) => call.position.body === body || removed.has(call));
    const gainsPrototype = survey.earlier.declared.has(fn);
    if (!isUncalled || gainsPrototype || survey.whyFixed(body) || !functionSpans(fn, declarations)) continue;
    context.table.changes.push({ kind: 'remove-function', fn, declarations });
    for (const each of body.instructions) removed.add(each);
  }
}
