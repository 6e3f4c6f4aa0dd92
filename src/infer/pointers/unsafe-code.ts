// Decides which statements and functions are unsafe, and gives the rest what the checker's flow rules ask.
import { isTakenToEnd } from '../../flow/calls.js';
import { cfgOf } from '../../flow/cfg.js';
import { mayFallOffEnd, missingFallthru } from '../../flow/demands.js';
import { reliesOnDeclaration, skippedUses } from '../../flow/skipped.js';
import { statementsOf, type Change } from '../../ir/annotations.js';
import type { Body, Position } from '../../ir/instructions.js';
import { entryOf, spanOf } from '../../ir/query.js';
import { walk } from '../../types/walk.js';
import type { CaseStatement, FunctionDefinition, Statement } from '../../types/tree.js';
import type { Type } from '../../types/type.js';
import { memoised } from '../../util/collections.js';
import type { Reason } from '../context.js';
import { rawChain, reason } from './causes.js';
import type { Constraints } from './constraints.js';
import type { Cause, Pointer, Reach } from './graph.js';
import { branchHazards } from './inactive.js';
import type { Solution } from './solve.js';
import { unsafeStretches } from './unsafe-blocks.js';

export interface UnsafeCode {
  covers(position: Position): boolean;
  readonly hazards: Cause[];
  /** The raw pointers that some statement follows, or passes to safe code. */
  readonly used: Set<Pointer>;
  readonly reasons: Reason[];
}

function holdsSafe(c: Constraints, raw: Reach, type: Type): boolean {
  if (c.shapes.isPlain(type)) return false;
  if (type.kind === 'array') return holdsSafe(c, raw, type.of);
  if (type.kind === 'record') return type.record.fields?.some((field) => holdsSafe(c, raw, field.type)) ?? false;
  const pointer = c.shapes.find(type);
  return type.kind === 'pointer' && type.form === 'raw' ? false : !(pointer && raw.has(pointer));
}

/** As in `if (0) case 1: { ... }`. */
function buriedLabel(fn: FunctionDefinition, labels: readonly CaseStatement[]): CaseStatement | undefined {
  let found: CaseStatement | undefined;
  walk(fn.body, (node, parent) => {
    const isBody = parent !== undefined && ['if', 'while', 'do', 'for'].includes(parent.kind);
    if (isBody) found ??= labels.find((label) => label === node);
  });
  return found;
}

/** The changes that satisfy the flow rules, or why none can. */
function flowChanges(c: Constraints, raw: Reach, body: Body, fn: FunctionDefinition): Change[] | Cause {
  const labels = missingFallthru(fn);
  const buried = labels.length > 0 ? buriedLabel(fn, labels) : undefined;
  if (buried) {
    const message = 'this label is the body of another statement, so no `fallthru` can stand before it';
    return { code: 'init/fallthrough', at: buried.first, message };
  }
  const changes = labels.map((label): Change => ({ kind: 'fallthru', label }));
  const { result } = fn.type;
  const returnsSafe = holdsSafe(c, raw, result);
  const nullable = result.kind === 'pointer' || (result.kind === 'variable' && result.variable.kind === 'N');
  const [skipped] = skippedUses(cfgOf(fn), ({ type }) => type.kind !== 'tag' && reliesOnDeclaration(type));
  let cause: Cause | undefined = skipped && {
    code: 'init/uninitialised',
    at: spanOf(skipped),
    message: `a jump skips the declaration of \`${skipped.variable.name}\``,
  };
  if (returnsSafe && mayFallOffEnd(fn)) {
    if (nullable) changes.push({ kind: 'return-null', fn, statement: undefined });
    else cause = { code: 'init/missing-return', at: fn.body.last, message: 'the function may end without a result' };
  }
  const mayReturn = (): boolean =>
    cfgOf(fn).blocks.some(({ reachable, steps }) => reachable && steps.at(-1)?.kind === 'return');
  if (isTakenToEnd(fn.variable) && mayReturn()) {
    const message = `\`${fn.variable.name}\` is taken never to return, but nothing shows that it cannot`;
    cause = { code: 'init/noreturn-returns', at: fn.variable.token, message };
  }
  for (const each of body.instructions) {
    if (each.op === 'return' && !each.value && returnsSafe && nullable)
      changes.push({ kind: 'return-null', fn, statement: each.node });
    if (each.op !== 'declare' || !c.uninitialised.has(each.variable) || !holdsSafe(c, raw, each.variable.type))
      continue;
    const { type, name, token } = each.variable;
    const message = `\`${name}\` may be used before it is set, and no initialiser can prevent that`;
    const isSkipped = skippedUses(cfgOf(fn), (variable) => variable === each.variable).length > 0;
    if (each.initialised || isSkipped || (type.kind === 'array' && type.variableLength))
      cause ??= { code: 'init/uninitialised', at: token, message };
    else changes.push({ kind: 'initialise', variable: each.variable });
  }
  return cause ?? changes;
}

export function unsafeCode(c: Constraints, solution: Solution): UnsafeCode {
  const { raw, bounds, regions } = solution;
  const { table, ir, withdrawn } = c.context;
  const needed = new Map<Body, Map<Statement | undefined, Position>>();
  const marked = new Set<Statement | Body | undefined>();
  const covers = (position: Position | undefined): boolean =>
    position !== undefined &&
    (!position.body.fn?.dialect ||
      marked.has(position.body) ||
      marked.has(position.statement) ||
      covers(position.parent));
  const result: UnsafeCode = { covers, hazards: [], used: new Set(), reasons: [] };
  const mark = (position: Position | undefined, why: Pointer | Cause): void => {
    const fn = position?.body.fn;
    if (fn && !fn.dialect) return;
    if ('code' in why) result.hazards.push(why);
    else result.used.add(why);
    if (!fn) return;
    const [known, { statement }] = [memoised(needed, position.body, () => new Map()), position];
    if (known.has(statement)) return;
    known.set(statement, position);
    const chain = (): Reason['chain'][number][] =>
      'code' in why ? [{ at: why.at, message: `${why.message} [${why.code}]` }] : rawChain(solution, why);
    const [at, message] = [statement ? spanOf(statement) : fn.variable.token, 'this statement needs `@unsafe`'];
    result.reasons.push(reason(at, message, chain));
    if (known.size === 1)
      result.reasons.push(
        reason(fn.variable.token, `\`${fn.variable.name}\` has unsafe code`, () => [{ at, message }, ...chain()]),
      );
  };

  for (const { pointer, position } of c.graph.accesses) if (raw.has(pointer)) mark(position, pointer);
  const trusted = c.trusted.filter(({ pointer }) => !raw.has(pointer));
  for (const { cause, position } of [
    ...c.graph.hazards,
    ...branchHazards(c, solution),
    ...regions.waived,
    ...solution.constness.drops,
    ...trusted,
  ]) {
    mark(position, cause);
  }
  for (const { edge, cause } of bounds.unchecked) mark(edge.position, cause);
  for (const pointer of raw.keys()) {
    for (const { kind, to, position } of pointer.outgoing)
      if (kind !== 'width' && !raw.has(to) && !to.lenient) mark(position, pointer);
  }

  const rewritten = new Set([
    ...table.changesOf('pack').flatMap(({ packing }) => statementsOf(packing)),
    ...table.changesOf('construct').flatMap(({ stores }) => stores.map(({ statement }) => statement)),
    ...table.changesOf('split-local').map(({ before }) => before),
  ]);
  for (const body of ir.bodies) {
    const { fn } = body;
    if (!fn?.dialect) continue;
    const positions = [...(needed.get(body)?.values() ?? [])];
    const blocks = withdrawn(body.owner.id, 'safety')
      ? undefined
      : positions.length === 0
        ? []
        : unsafeStretches(body, positions, (each) => rewritten.has(each));
    const flow = blocks && flowChanges(c, raw, body, fn);
    if (Array.isArray(flow)) {
      table.changes.push(...flow, ...blocks!.map(({ stretch }): Change => ({ kind: 'unsafe-statements', ...stretch })));
      for (const statement of blocks!.flatMap(({ statements }) => statements)) marked.add(statement);
    } else {
      if (flow) mark(entryOf(body), flow);
      marked.add(body);
      table.changes.push({ kind: 'unsafe-function', fn });
    }
  }
  return result;
}
