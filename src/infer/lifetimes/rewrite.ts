// The edits inside function bodies: `region` statements, `rnew` and its kin, handles in calls, and frees that go.
import type { Edit } from '../../source/token.js';
import { insertAfter, replace } from '../../rewrite/edits.js';
import { calledName } from '../../types/query.js';
import type { Block, CallExpression, Expression, FunctionDefinition } from '../../types/tree.js';
import type { TreeNode } from '../../types/walk.js';
import type { Placement } from './placement.js';
import type { Structure } from './structure.js';
import type { Survey } from './survey.js';
import { insertStatement, type Names, plainSpan } from './text.js';
import { deleteDeclaration, isFree, onlyFrees, removeFrees } from './tidy.js';

function passHandle(call: CallExpression, handle: string): Edit {
  return insertAfter(call.open, call.args.length > 0 ? `${handle}, ` : handle);
}

function moveAllocation(site: Expression, handle: string): Edit[] {
  if (site.kind === 'call') {
    const { first, library } = calledName(site)!;
    return [replace(first, `r${library!.name}`), passHandle(site, handle)];
  }
  // Parentheses around the expression are part of its span.
  const { file, start } = site.first;
  const keyword = file.text.indexOf('new', start);
  return [replace({ file, start: keyword, end: keyword + 'new'.length }, `rnew(${handle})`)];
}

/** Decides which frees have been taken over. */
class Frees {
  /** Structures whose memory is in a region on every call. */
  private readonly regional: Set<Structure>;
  private readonly destructors = new Map<FunctionDefinition, boolean>();

  constructor(
    roots: Iterable<Structure>,
    private readonly survey: Survey,
  ) {
    this.regional = new Set(roots);
    const callees = new Set([...this.regional].flatMap(({ frees }) => frees.flatMap(({ inside }) => inside ?? [])));
    for (const { frees } of callees) for (const { inside } of frees) if (inside) callees.add(inside);
    for (let count = -1; count !== this.regional.size;) {
      count = this.regional.size;
      for (const callee of callees) if (this.isAlwaysRegional(callee)) this.regional.add(callee);
    }
  }

  private isAlwaysRegional(callee: Structure): boolean {
    const { fn, instances } = callee;
    const isSeen = instances.length === this.survey.callersOf(fn).length && !this.survey.fixedParameters(fn);
    return isSeen && instances.every(({ structure: { root } }) => root === callee || this.regional.has(root));
  }

  get functions(): Set<FunctionDefinition> {
    return new Set([...this.regional].map(({ fn }) => fn));
  }

  /** The calls in `fn` that free nothing but structures that pass `test`. */
  private freeing(fn: FunctionDefinition, test: (structure: Structure) => boolean): Set<Expression> {
    const { structures } = this.survey.bodyOf(fn)!;
    const calls = (passes: boolean): Expression[] =>
      structures.filter((each) => test(each) === passes).flatMap(({ frees }) => frees.map(({ at }) => at));
    const needed = new Set(calls(false));
    return new Set(calls(true).filter((call) => !needed.has(call) && (isFree(call) || this.callsDestructor(call, fn))));
  }

  private callsDestructor(call: Expression, caller: FunctionDefinition): boolean {
    const callee = call.kind === 'call' ? this.survey.definitionOf(call) : undefined;
    return (
      callee !== undefined && (callee === caller && !this.destructors.has(caller) ? false : this.isDestructor(callee))
    );
  }

  /** Whether the function does nothing but free what its arguments lead to. */
  isDestructor(fn: FunctionDefinition): boolean {
    if (!this.destructors.has(fn)) {
      // Assumed for its calls of itself.
      this.destructors.set(fn, true);
      const spent = this.freeing(fn, ({ ports, escape }) => ports.length > 0 && !escape);
      this.destructors.set(fn, fn.type.result.kind === 'void' && onlyFrees(fn.body, (call) => spent.has(call), true));
    }
    return this.destructors.get(fn)!;
  }

  spentIn(fn: FunctionDefinition): Set<Expression> {
    return this.freeing(fn, (structure) => this.regional.has(structure));
  }
}

/** Deletes a function that nothing calls any more, with its prototypes. */
function deleteFunction(fn: FunctionDefinition, survey: Survey): Edit[] | undefined {
  const prototypes = survey.declarationsOf(fn).filter((variable) => variable !== fn.variable);
  const spans = [
    plainSpan(fn),
    ...prototypes.map(({ specifiers, declarator }) => {
      const span =
        specifiers.declarators === 1 ? plainSpan({ first: specifiers.first, last: declarator.last }) : undefined;
      return span?.file.text[span.end] === ';' ? { ...span, end: span.end + 1 } : undefined;
    }),
  ];
  return spans.includes(undefined) ? undefined : spans.map((span) => deleteDeclaration(span!));
}

function tidy(roots: Iterable<Structure>, survey: Survey): { edits: Edit[]; functions: Set<FunctionDefinition> } {
  const frees = new Frees(roots, survey);
  const { functions } = frees;
  const edits: Edit[] = [];
  const removed = new Set<TreeNode>();
  const deleted = new Set<FunctionDefinition>();
  for (const fn of [...survey.bodies.keys()].filter((each) => functions.has(each)).reverse()) {
    if (frees.isDestructor(fn)) {
      const isUncalled = survey
        .callersOf(fn)
        .every(({ call, from }) => from === fn || deleted.has(from) || removed.has(call));
      const deletions = isUncalled && !survey.fixedParameters(fn) && deleteFunction(fn, survey);
      if (deletions) {
        deleted.add(fn);
        edits.push(...deletions);
      }
      continue;
    }
    const spent = frees.spentIn(fn);
    const result = removeFrees(fn, (call) => spent.has(call));
    edits.push(...result.edits);
    for (const node of result.removed) removed.add(node);
  }
  return { edits, functions };
}

/** `handles` has the callees' structures that now take one. */
export function rewriteBodies(
  placements: ReadonlyMap<Structure, Placement>,
  handles: ReadonlyMap<Structure, string>,
  survey: Survey,
  namesOf: (fn: FunctionDefinition) => Names,
): { edits: Edit[]; functions: Set<FunctionDefinition> } {
  const regions = new Map<Block, { name: string; index: number }>();
  const names = new Map(handles);
  for (const [structure, { block, index }] of placements) {
    const region = regions.get(block) ?? { name: namesOf(structure.fn).next(), index };
    regions.set(block, { name: region.name, index: Math.min(index, region.index) });
    names.set(structure, region.name);
  }
  const { edits, functions } = tidy(placements.keys(), survey);
  for (const [block, { name, index }] of regions)
    edits.push(insertStatement(block.statements[index], `region ${name};`));
  for (const [{ allocations }, name] of names) {
    for (const { at, inside } of allocations) if (!inside) edits.push(...moveAllocation(at, name));
  }
  for (const { fn, instances } of handles.keys()) {
    const callers = new Map(instances.map(({ call, structure }) => [call, structure.root]));
    for (const { call, from } of survey.callersOf(fn)) {
      edits.push(passHandle(call, names.get(callers.get(call)!) ?? 'heap_region'));
      functions.add(from);
    }
  }
  return { edits, functions };
}
