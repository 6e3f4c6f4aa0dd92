// Removes the `free` calls that a region has taken over, and the code that was only there for them.
import { spellings } from '../../source/spelling.js';
import type { Edit, Span } from '../../source/token.js';
import { type Definition, definitionsOf, isRegister } from '../../flow/definitions.js';
import { lineStart, replace } from '../../rewrite/edits.js';
import { calledName } from '../../types/query.js';
import type {
  Declaration,
  Expression,
  FunctionDefinition,
  Initialiser,
  NameExpression,
  Statement,
  Variable,
} from '../../types/tree.js';
import { forEachChild, isExpression, type TreeNode, walk } from '../../types/walk.js';
import { deletion, plainSpan } from './text.js';

/** Whether a call frees, and does nothing else that matters any more. */
export type IsSpent = (call: Expression) => boolean;

/** Whether the code does nothing but make spent calls and change locals, and may return if `mayReturn`. */
export function onlyFrees(root: TreeNode, isSpent: IsSpent, mayReturn: boolean): boolean {
  let only = true;
  walk(root, (node) => {
    if (node.kind === 'call') only &&= isSpent(node);
    else if (node.kind === 'assign' || node.kind === 'increment') {
      const target = node.kind === 'assign' ? node.target : node.operand;
      only &&= target.kind === 'name' && isRegister(target.variable);
    } else if (node.kind === 'declaration')
      only &&= node.typedefs.length === 0 && node.variables.every(({ variable }) => isRegister(variable));
    else if (node.kind === 'return') only &&= mayReturn;
    else if (isExpression(node))
      only &&= !node.type.isVolatile && !['new', 'spawn', 'va-arg', 'statement-expression'].includes(node.kind);
    else only &&= ['block', 'expression', 'if', 'while', 'do', 'for', 'empty'].includes(node.kind);
    return only;
  });
  return only;
}

function nodesIn(root: TreeNode): Set<TreeNode> {
  const nodes = new Set<TreeNode>();
  walk(root, (node) => void nodes.add(node));
  return nodes;
}

class Tidier {
  readonly edits: Edit[] = [];
  readonly removed = new Set<TreeNode>();
  private readonly names = new Map<Variable, NameExpression[]>();
  /** The statements that have a spent call somewhere in them. */
  private readonly freeing = new Set<TreeNode>();
  private readonly targets = new Set<TreeNode>();

  constructor(
    private readonly fn: FunctionDefinition,
    private readonly isSpent: IsSpent,
  ) {
    const parents = new Map<TreeNode, TreeNode | undefined>();
    walk(fn.body, (node, parent) => {
      parents.set(node, parent);
      if (node.kind === 'name' && !this.names.get(node.variable)?.push(node)) this.names.set(node.variable, [node]);
      if (node.kind === 'assign' && !node.operator) this.targets.add(node.target);
      if (node.kind !== 'call' || !isSpent(node)) return;
      for (let outer = parent; outer && !this.freeing.has(outer); outer = parents.get(outer)) this.freeing.add(outer);
    });
  }

  /** Whether code outside `nodes` can read a value that they assign. */
  private leavesValues(nodes: ReadonlySet<TreeNode>): boolean {
    const assigned = new Set<Variable>();
    for (const node of nodes) {
      const target = node.kind === 'assign' ? node.target : node.kind === 'increment' ? node.operand : undefined;
      if (target?.kind === 'name') assigned.add(target.variable);
    }
    const reads = [...assigned]
      .flatMap((variable) => this.names.get(variable) ?? [])
      .filter((name) => !nodes.has(name) && !this.targets.has(name));
    const seen = new Set<Definition | undefined>(reads.map((name) => definitionsOf(this.fn).reaching(name)));
    for (const definition of seen) {
      if (!definition || definition.kind === 'opaque') return true;
      if (definition.kind === 'merge') for (const input of definition.inputs) seen.add(input.definition);
      const maker: Initialiser | false =
        definition.kind === 'assigned' ? definition.value : definition.kind === 'updated' && definition.by;
      if (maker && nodes.has(maker)) return true;
    }
    return false;
  }

  /** `filler` must stand in for the statement if it goes. */
  visit(statement: Statement, filler: string | undefined): void {
    if (!this.freeing.has(statement)) return;
    const span = statement !== this.fn.body && onlyFrees(statement, this.isSpent, false) && plainSpan(statement);
    const nodes = span && nodesIn(statement);
    if (span && nodes && !this.leavesValues(nodes)) {
      this.edits.push(filler === undefined ? deletion(span) : replace(span, filler));
      for (const node of nodes) this.removed.add(node);
    } else if (statement.kind === 'block') {
      statement.statements.forEach((inner, index) => this.visitMember(inner, statement.statements[index + 1]));
    } else {
      forEachChild(statement, (child) => {
        if (
          !isExpression(child) &&
          child.kind !== 'list' &&
          child.kind !== 'comprehension' &&
          child.kind !== 'function'
        )
          this.visit(child, '{}');
      });
    }
  }

  private visitMember(statement: Statement, next: Statement | undefined): void {
    if (statement.kind === 'declaration') return;
    if (statement.kind !== 'label' && statement.kind !== 'case') return this.visit(statement, undefined);
    let inner = statement.body;
    while (inner.kind === 'label' || inner.kind === 'case') inner = inner.body;
    // A label needs some statement after it.
    const hasHeir =
      next !== undefined && !['declaration', 'case', 'region'].includes(next.kind) && !this.freeing.has(next);
    this.visit(inner, hasHeir ? undefined : ';');
  }

  /** Removes the variables that only the removed code used. */
  dropUnused(declaration: Declaration): void {
    const { variables } = declaration;
    const isUnused = ({ variable, initialiser }: Declaration['variables'][number]): boolean =>
      (this.names.get(variable)?.every((name) => this.removed.has(name)) ?? false) &&
      isRegister(variable) &&
      (!initialiser ||
        (initialiser.kind !== 'list' && onlyFrees(initialiser, () => false, false) && !assigns(initialiser)));
    const whole = plainSpan(declaration);
    if (!whole || !variables.some(isUnused)) return;
    if (variables.every(isUnused)) return void this.edits.push(deletion(whole));
    const extents = variables.map(({ variable, initialiser }) =>
      spellings(variable.declarator.first, (initialiser ?? variable.declarator).last).at(-1),
    );
    if (extents.includes(undefined)) return;
    const firstKept = variables.findIndex((each) => !isUnused(each));
    variables.forEach((each, index) => {
      if (!isUnused(each)) return;
      const [own, previous, next] = [extents[index]!, extents[index - 1], extents[index + 1]];
      this.edits.push(replace(index < firstKept ? { ...own, end: next!.start } : { ...own, start: previous!.end }, ''));
    });
  }
}

function assigns(expression: Expression): boolean {
  return [...nodesIn(expression)].some(({ kind }) => kind === 'assign' || kind === 'increment');
}

/** The edits, and the nodes that they remove. */
export function removeFrees(
  fn: FunctionDefinition,
  isSpent: IsSpent,
): { edits: Edit[]; removed: ReadonlySet<TreeNode> } {
  const tidier = new Tidier(fn, isSpent);
  tidier.visit(fn.body, undefined);
  walk(fn.body, (node, parent) => {
    if (tidier.removed.has(node)) return false;
    if (node.kind === 'declaration' && parent?.kind === 'block') tidier.dropUnused(node);
    return true;
  });
  return tidier;
}

export function isFree(call: Expression): boolean {
  return call.kind === 'call' && calledName(call)?.library?.intrinsic === 'free';
}

/** Deletes a declaration with the comment that stands right above it, and one of the blank lines around it. */
export function deleteDeclaration(span: Span): Edit {
  const edit = deletion(span);
  const { text } = span.file;
  if (edit.start !== lineStart(text, span.start)) return edit;
  let { start } = edit;
  for (;;) {
    const line = text.slice(lineStart(text, Math.max(start - 1, 0)), start);
    const opening = /\*\/\s*$/.test(line)
      ? text.lastIndexOf('/*', start)
      : /^\s*\/\//.test(line)
        ? start - line.length
        : -1;
    if (start === 0 || opening < 0 || text.slice(lineStart(text, opening), opening).trim() !== '') break;
    start = lineStart(text, opening);
  }
  const blank = /\n\r?\n$/.test(text.slice(Math.max(start - 3, 0), start))
    ? /^\r?\n/.exec(text.slice(edit.end, edit.end + 2))
    : null;
  return { ...edit, start, end: edit.end + (blank?.[0].length ?? 0) };
}
