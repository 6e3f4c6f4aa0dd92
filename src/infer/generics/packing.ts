// Plans the rewriting of a struct into an existential one. Its hidden fields can only be written all at once, by a
// constructor, and read from a copy that a `let` opens. A plan exists only if that changes no behaviour.
import type { Edit, Span } from '../../source/token.js';
import { insertAfter, insertBefore, replace, textOf } from '../../rewrite/edits.js';
import { asWritten, isNullConstant, withoutConversions } from '../../types/query.js';
import type {
  AssignExpression,
  Block,
  Declaration,
  Expression,
  FunctionDefinition,
  MemberExpression,
  Statement,
  Variable,
} from '../../types/tree.js';
import type { Field } from '../../types/type.js';
import { isExpression, walk, type TreeNode } from '../../types/walk.js';
import { across, between, isPlain, removeStatement, separatorBefore, writtenSpan } from './layout.js';
import type { Global } from './survey.js';

/** One building or opening of the struct. The members that share it agree on the hidden type. */
export interface Occasion {
  readonly kind: 'construction' | 'opening';
}

export interface Packing {
  readonly naming: readonly Edit[];
  readonly occasions: Map<MemberExpression, Occasion>;
  /** Locals that only copy a hidden field, and that a `let` declares instead. */
  readonly bound: Map<Variable, MemberExpression>;
  readonly edits: { readonly owner: Global; readonly edit: Edit }[];
}

export interface Subject {
  /** The tag, or the typedef that names it. */
  readonly name: string;
  /** Gives an anonymous struct that name. */
  readonly naming: readonly Edit[];
  readonly fields: readonly Field[];
  readonly hiddenFields: ReadonlySet<string>;
  /** How many types it hides. */
  readonly hiddenTypes: number;
  owns(field: Field): boolean;
  isAllocation(expression: Expression): boolean;
}

/** The names of opened types. No function takes them for its own variables. */
export const openedNames: readonly string[] = ['e', 'f'];

const MAX_COPIED_FIELDS = 6;

function some(root: TreeNode, test: (node: TreeNode) => boolean): boolean {
  let found = false;
  walk(root, (node) => !(found ||= test(node)));
  return found;
}

function hasEffects(expression: Expression): boolean {
  return some(expression, ({ kind }) =>
    ['call', 'assign', 'increment', 'statement-expression', 'va-arg'].includes(kind),
  );
}

/** The text of the struct that a member is taken from. */
function objectText({ object, arrow }: MemberExpression): string | undefined {
  const written = arrow && object.kind === 'dereference' ? object.operand : object;
  const span = isPlain(written.first, written.last) && !hasEffects(written) ? writtenSpan(written) : undefined;
  return span && (arrow ? '*' : '') + textOf(span);
}

function rootVariable({ object }: MemberExpression): Variable | undefined {
  const root = object.kind === 'dereference' ? object.operand : object;
  return root.kind === 'name' && root.variable.storage === 'automatic' ? root.variable : undefined;
}

interface Store {
  readonly statement: Statement;
  readonly member: MemberExpression;
  readonly value: Expression;
}

interface Opening extends Occasion {
  readonly object: string;
  readonly members: MemberExpression[];
}

class Planner {
  private readonly parents = new Map<TreeNode, TreeNode | undefined>();
  private readonly members: MemberExpression[] = [];
  private readonly uses = new Map<Variable, Expression[]>();
  private readonly declarations = new Map<Variable, Declaration>();
  private readonly taken = new Set<string>();
  /** From a merged store to the first and last statement of its run. */
  private readonly runs = new Map<Statement, readonly [Statement, Statement]>();
  private readonly openings = new Map<Statement, Opening[]>();
  private hasJumps = false;
  private lets = 0;

  constructor(
    private readonly subject: Subject,
    private readonly packing: Packing,
    private readonly owner: Global,
    fn: FunctionDefinition,
  ) {
    walk(fn.body, (node, parent) => {
      this.parents.set(node, parent);
      this.hasJumps ||= node.kind === 'label' || node.kind === 'case';
      if (node.kind === 'member' && subject.owns(node.field)) this.members.push(node);
      if (node.kind === 'declaration') for (const { variable } of node.variables) this.declarations.set(variable, node);
      if (node.kind !== 'name') return;
      this.taken.add(node.variable.name);
      this.uses.set(node.variable, [...(this.uses.get(node.variable) ?? []), node]);
    });
    const text = textOf(writtenSpan(fn) ?? fn.first);
    for (const [word] of text.replace(/(\.|->)\s*\w+/g, '').matchAll(/\w+/g)) this.taken.add(word);
  }

  private edit(...edits: Edit[]): void {
    for (const edit of edits) this.packing.edits.push({ owner: this.owner, edit });
  }

  /** The nearest ancestor that is no implicit conversion, and its child on the way. */
  private consumerOf(node: TreeNode): { child: TreeNode; parent: TreeNode } {
    let [child, parent] = [node, this.parents.get(node)!];
    while (parent.kind === 'convert' && !parent.cast) [child, parent] = [parent, this.parents.get(parent)!];
    return { child, parent };
  }

  private isOnlyTested(member: MemberExpression): boolean {
    const { child, parent } = this.consumerOf(member);
    if (parent.kind === 'unary') return parent.operator === '!';
    if (parent.kind === 'binary') return ['==', '!=', '&&', '||'].includes(parent.operator);
    return 'test' in parent && parent.test === child && (parent.kind !== 'conditional' || parent.then !== undefined);
  }

  /** Null suits every hidden type. */
  private isCleared(member: MemberExpression): boolean {
    const parent = this.parents.get(member);
    return parent?.kind === 'assign' && parent.target === member && !parent.operator && isNullConstant(parent.value);
  }

  private assignmentIn(statement: Statement | undefined): AssignExpression | undefined {
    if (statement?.kind !== 'expression' || !isPlain(statement.first, statement.last)) return undefined;
    const { expression } = statement;
    return expression.kind === 'assign' && !expression.operator ? expression : undefined;
  }

  private storeIn(statement: Statement | undefined): Store | undefined {
    const assignment = this.assignmentIn(statement);
    if (assignment?.target.kind !== 'member' || !this.subject.owns(assignment.target.field)) return undefined;
    return { statement: statement!, member: assignment.target, value: assignment.value };
  }

  /** The statements from `statement` to the end of its block. */
  private restOfBlock(statement: TreeNode): readonly Statement[] {
    const block = this.parents.get(statement);
    return block?.kind === 'block' ? block.statements.slice(block.statements.indexOf(statement as Statement)) : [];
  }

  /** The fields that may hold something before the statement runs. */
  private fieldsSetBefore({ statement, member }: Store): ReadonlySet<string> {
    const all = new Set(this.subject.fields.map(({ name }) => name));
    const variable = rootVariable(member);
    const { statements } = this.parents.get(statement) as Block;
    const set = new Set<string>();
    for (let index = statements.indexOf(statement) - 1; variable && !this.hasJumps && index >= 0; index--) {
      const earlier = statements[index];
      const declared = earlier.kind === 'declaration' && earlier.variables.find((each) => each.variable === variable);
      const assignment = this.assignmentIn(earlier);
      const assigned = assignment?.target.kind === 'name' && assignment.target.variable === variable;
      const value = declared ? declared.initialiser : assigned ? assignment.value : undefined;
      if (declared && !value) return member.arrow ? all : set;
      if (value)
        return value.kind !== 'list' && member.arrow && this.subject.isAllocation(withoutConversions(value))
          ? set
          : all;
      const escapes = some(earlier, (node) => {
        if (node.kind !== 'name' || node.variable !== variable) return false;
        let { parent } = this.consumerOf(node);
        if (parent.kind === 'dereference') parent = this.parents.get(parent)!;
        if (parent.kind === 'member') set.add(parent.field.name);
        return !['member', 'binary', 'unary', 'if', 'sizeof'].includes(parent.kind);
      });
      if (escapes) break;
    }
    return all;
  }

  /** Whether the values are the same when all are computed before any is stored. */
  private canMerge(run: readonly Store[]): boolean {
    const readsEarlier = ({ value }: Store, index: number): boolean =>
      some(
        value,
        (node) => node.kind === 'member' && run.slice(0, index).some(({ member }) => member.field === node.field),
      );
    if (run.some(readsEarlier)) return false;
    const active = run.filter(({ value }) => hasEffects(value));
    if (active.length === 0) return true;
    const isSteady = (node: TreeNode): boolean =>
      node.kind === 'name'
        ? node.type.kind === 'function' || (node.variable.storage !== 'static' && !node.variable.addressTaken)
        : node.kind !== 'dereference' && node.kind !== 'index';
    const variable = rootVariable(run[0].member);
    return (
      active.length === 1 &&
      variable !== undefined &&
      !some(
        active[0].value,
        (node) =>
          node.kind === 'assign' || node.kind === 'increment' || (node.kind === 'name' && node.variable === variable),
      ) &&
      run.every(({ value }) => value === active[0].value || !some(value, (node) => !isSteady(node)))
    );
  }

  /** The stores to other fields of the same object that directly follow `from`, or precede it. */
  private neighbours(from: Store, step: 1 | -1): Store[] {
    const block = this.parents.get(from.statement);
    const statements = block?.kind === 'block' ? block.statements : [];
    const found: Store[] = [];
    for (let index = statements.indexOf(from.statement) + step; ; index += step) {
      const store = this.storeIn(statements[index]);
      if (!store || this.runs.has(store.statement) || objectText(store.member) !== objectText(from.member)) break;
      if ([from, ...found].some(({ member }) => member.field === store.member.field)) break;
      found.push(store);
    }
    return step > 0 ? found : found.reverse();
  }

  /** The run of stores that one constructor replaces: all the neighbours if it can, and else as few as will do. */
  private runFrom(store: Store): Store[] | undefined {
    const following = [store, ...this.neighbours(store, 1)];
    const needed = following.slice(0, following.findLastIndex(({ member }) => this.isHidden(member)) + 1);
    return [[...this.neighbours(store, -1), ...following], needed].find((run) => {
      const names = new Set(run.map(({ member }) => member.field.name));
      const isWhole = names.size === run.length && [...this.subject.hiddenFields].every((name) => names.has(name));
      const isPlainField = ({ member: { field }, value }: Store): boolean =>
        field.name !== '' && writtenSpan(value) !== undefined;
      return isWhole && run.every(isPlainField) && this.canMerge(run);
    });
  }

  private planConstruction(store: Store): void {
    const { subject } = this;
    const object = objectText(store.member);
    const run = object !== undefined && this.parents.get(store.statement)?.kind === 'block' && this.runFrom(store);
    if (!run) return;
    const [first] = run;
    const values = run.map(({ value }) => writtenSpan(value));
    const set = this.fieldsSetBefore(first);
    const copied = subject.fields.filter(
      ({ name }) => set.has(name) && !run.some(({ member }) => member.field.name === name),
    );
    // Writing back a field that another thread or a handler may change would lose its change.
    const isScalar = ({ name, type }: Field): boolean =>
      name !== '' && type.kind !== 'array' && type.kind !== 'record' && !type.isVolatile && !type.isAtomic;
    if (copied.length > MAX_COPIED_FIELDS || !copied.every(isScalar) || subject.fields.some(({ type }) => type.isConst))
      return;

    const occasion: Occasion = { kind: 'construction' };
    const last = run.at(-1)!.statement;
    run.forEach(({ statement, member }, index) => {
      this.packing.occasions.set(member, occasion);
      this.runs.set(statement, [first.statement, last]);
      const target = { ...between(statement.first, values[index]!), start: statement.first.start };
      const designator = `.${member.field.name} = `;
      if (index === 0) return this.edit(replace(target, `${object} = ${subject.name}{${designator}`));
      const semicolon = run[index - 1].statement.last;
      if (textOf(between(semicolon, target)).trim() === '')
        this.edit(replace(across(semicolon, target), `, ${designator}`));
      else this.edit(replace(semicolon, ','), replace(target, designator));
    });
    const prefix = first.member.arrow ? `${object.slice(1)}->` : `${object}.`;
    this.edit(replace(last.last, `${copied.map(({ name }) => `, .${name} = ${prefix}${name}`).join('')}};`));
  }

  /** For `local = s->field;` or `T local = s->field;`, where that is the local's only value. */
  private copyIn(statement: Statement | undefined): { variable: Variable; member: MemberExpression } | undefined {
    const assignment = this.assignmentIn(statement);
    const [declared] = statement?.kind === 'declaration' ? statement.variables : [];
    const variable = assignment?.target.kind === 'name' ? assignment.target.variable : declared?.variable;
    const value = assignment?.value ?? declared?.initialiser;
    const member = value && value.kind !== 'list' ? asWritten(value) : undefined;
    if (member?.kind !== 'member' || !this.isHidden(member) || variable?.storage !== 'automatic') return undefined;
    const declaration = this.declarations.get(variable)!;
    const alone = declaration.variables.length === 1 && isPlain(declaration.first, declaration.last);
    if (!alone || variable.addressTaken || (assignment && declaration.variables[0].initialiser)) return undefined;
    const later = new Set<TreeNode>(this.restOfBlock(statement!).slice(1));
    const isReadLater = (use: Expression): boolean => {
      const parent = this.parents.get(use)!;
      if (parent.kind === 'assign' && parent.target === use) return parent === assignment;
      let ancestor: TreeNode | undefined = use;
      while (ancestor && !later.has(ancestor)) ancestor = this.parents.get(ancestor);
      return ancestor !== undefined;
    };
    return (this.uses.get(variable) ?? []).every(isReadLater) ? { variable, member } : undefined;
  }

  private letText(object: string, bindings: Iterable<readonly [field: string, local: string]>): string {
    const suffix = this.lets++ === 0 ? '' : String(this.lets);
    const opened = openedNames.slice(0, this.subject.hiddenTypes).map((name) => `\`${name}${suffix}`);
    const fields = [...bindings].map(([field, local]) => `.${field} = ${local}`);
    return `let ${this.subject.name}{<${opened.join(', ')}> ${fields.join(', ')}} = ${object};`;
  }

  private planCopies(start: Statement): boolean {
    const first = this.copyIn(start);
    const object = first && objectText(first.member);
    if (object === undefined) return false;
    const occasion: Occasion = { kind: 'opening' };
    const bindings = new Map<string, string>();
    for (const statement of this.restOfBlock(start)) {
      const copy = this.copyIn(statement);
      if (!copy || objectText(copy.member) !== object || bindings.has(copy.member.field.name)) break;
      bindings.set(copy.member.field.name, copy.variable.name);
      this.packing.occasions.set(copy.member, occasion);
      this.packing.bound.set(copy.variable, copy.member);
      for (const gone of new Set([statement, this.declarations.get(copy.variable)!])) {
        if (gone !== start) this.edit(removeStatement(across(gone.first, gone.last)));
      }
    }
    if (bindings.size > 0) this.edit(replace(across(start.first, start.last), this.letText(object, bindings)));
    return bindings.size > 0;
  }

  /** The statement before which the member can be read with the same result and no new fault. */
  private anchorOf(member: MemberExpression, object: string): Statement | undefined {
    let node: TreeNode = member;
    for (let parent = this.parents.get(node)!; ; [node, parent] = [parent, this.parents.get(parent)!]) {
      if (!isExpression(parent) && parent.kind !== 'list') {
        const simple = ['expression', 'return', 'if', 'switch'].includes(parent.kind);
        const declares = parent.kind === 'declaration' && parent.variables.length === 1;
        if (declares && this.parents.get(parent)?.kind !== 'block') return undefined;
        return simple || declares ? (parent as Statement) : undefined;
      }
      const sequenced = parent.kind === 'binary' && ['&&', '||', ','].includes(parent.operator);
      const guard =
        parent.kind === 'conditional' ? parent.test : sequenced && parent.kind === 'binary' ? parent.left : undefined;
      if (!guard || guard === node) continue;
      const tested = asWritten(guard.kind === 'binary' && ['==', '!='].includes(guard.operator) ? guard.left : guard);
      if (hasEffects(guard) || tested.kind !== 'member' || objectText(tested) !== object) return undefined;
    }
  }

  private planRead(member: MemberExpression): boolean {
    const { parent } = this.consumerOf(member);
    if (parent.kind === 'address' || parent.kind === 'increment' || parent.kind === 'sizeof') return false;
    if (parent.kind === 'assign' && parent.target === member) return false;
    const object = objectText(member);
    const statement = object === undefined ? undefined : this.anchorOf(member, object);
    if (!statement || !isPlain(member.first, member.last, statement.first, statement.last)) return false;
    if (this.planCopies(statement)) return true;
    const anchor = this.runs.get(statement)?.[0] ?? statement;
    const openings = this.openings.get(anchor) ?? [];
    this.openings.set(anchor, openings);
    if (!openings.some((each) => each.object === object))
      openings.push({ kind: 'opening', object: object!, members: [] });
    const opening = openings.find((each) => each.object === object)!;
    opening.members.push(member);
    this.packing.occasions.set(member, opening);
    return true;
  }

  private freshName(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.taken.has(name); count++) name = `${wanted}${count}`;
    this.taken.add(name);
    return name;
  }

  private writeOpenings(anchor: Statement, openings: readonly Opening[]): void {
    const lets = openings.map(({ object, members }) => {
      const locals = new Map<string, string>();
      for (const { field, first, last } of members) {
        if (!locals.has(field.name)) locals.set(field.name, this.freshName(field.name));
        this.edit(replace(across(first, last), locals.get(field.name)!));
      }
      return this.letText(object, locals);
    });
    const start: Span = anchor.first;
    // Nothing may jump past a `let` into its scope.
    if (this.parents.get(anchor)?.kind === 'block' && (!this.hasJumps || anchor.kind === 'declaration')) {
      return this.edit(insertBefore(start, lets.map((text) => text + separatorBefore(start)).join('')));
    }
    const last = this.runs.get(anchor)?.[1] ?? anchor;
    this.edit(insertBefore(start, `{ ${lets.join(' ')} `), insertAfter(last.last, ' }'));
  }

  private isHidden({ field }: MemberExpression): boolean {
    return this.subject.owns(field) && this.subject.hiddenFields.has(field.name);
  }

  plan(): boolean {
    const pending = (member: MemberExpression): boolean => this.isHidden(member) && !this.packing.occasions.has(member);
    for (const member of this.members) {
      const store = this.storeIn(this.parents.get(this.parents.get(member)!) as Statement);
      if (pending(member) && store?.member === member) this.planConstruction(store);
    }
    for (const member of this.members) {
      if (pending(member) && !this.isOnlyTested(member) && !this.isCleared(member) && !this.planRead(member))
        return false;
    }
    for (const [anchor, openings] of this.openings) this.writeOpenings(anchor, openings);
    return true;
  }
}

export function planPacking(
  subject: Subject,
  users: Iterable<{ readonly node: FunctionDefinition; readonly owner: Global }>,
): Packing | undefined {
  const packing: Packing = { naming: subject.naming, occasions: new Map(), bound: new Map(), edits: [] };
  for (const { node, owner } of users) if (!new Planner(subject, packing, owner, node).plan()) return undefined;
  return packing;
}
