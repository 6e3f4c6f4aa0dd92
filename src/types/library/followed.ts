// Structs of the system headers have raw pointers in them, which some calls follow: `iov_base`, `sa_handler`, the names
// of a `struct option`. Such a call is checked if the struct is a variable whose every store is in sight. One walk of
// the unit, blind to the order of statements, collects those stores. Each must then be a pointer that is good by its
// form alone, such as a literal or a function; or, for a buffer, point into a variable that is in scope at the call.
// The lowering hands those variables to the runtime, which finds each buffer inside one of them.
import { useSite } from '../../source/spelling.js';
import { constantValue } from '../constant.js';
import { isPlainBits } from '../conversion.js';
import { asWritten, calledName, sameShape, withoutConversions } from '../query.js';
import type {
  CallExpression,
  Expression,
  FunctionDefinition,
  Initialiser,
  TranslationUnit,
  Variable,
} from '../tree.js';
import type { Type } from '../type.js';
import { type TreeNode, walk } from '../walk.js';
import { holdsConst, holdsPointer } from './bytes.js';
import type { Followed } from './entry.js';
import { isNull, isHandler } from './fit.js';

interface Store {
  readonly field: string;
  readonly value: Expression;
}

interface Uses {
  readonly stores: Store[];
  /** Its pointers may change in a way that `stores` does not show. */
  escapes: boolean;
  /** The variable itself is assigned. */
  changes: boolean;
  initialised: boolean;
  within: FunctionDefinition | undefined;
}

/** By `redeclarations`, which all the declarations of one variable share. */
type Census = Map<readonly Variable[], Uses>;

function noteInitialiser(uses: Uses, initialiser: Initialiser, field: string): void {
  if (initialiser.kind === 'list') {
    for (const { path, value } of initialiser.items) {
      const last = path.at(-1);
      noteInitialiser(uses, value, last && 'name' in last ? last.name : field);
    }
  } else if (initialiser.type.kind === 'pointer') uses.stores.push({ field, value: initialiser });
  else if (holdsPointer(initialiser.type)) uses.escapes = true;
}

/** Whether the library call can only leave the struct's pointers as they were, null, or as it made them itself. */
function keepsPointers(call: CallExpression, argument: Expression, part: Type): boolean {
  const intrinsic = calledName(call)?.library?.intrinsic;
  if (intrinsic === 'zero' || (intrinsic === 'fill' && constantValue(call.args[1]) === 0n)) return true;
  const { type } = argument;
  const isOwnType =
    type.kind === 'pointer' && type.to.kind === 'record' && sameShape(type.to, part.kind === 'array' ? part.of : part);
  return calledName(call)?.library?.signature !== undefined && isOwnType;
}

/** Follows a mention of a variable outwards, to where it is read, written or pointed to. */
function noteMention(uses: Uses, name: Expression, parents: ReadonlyMap<TreeNode, TreeNode | undefined>): void {
  let [place, parent] = [name, parents.get(name)];
  for (;;) {
    const outer = parent?.kind === 'decay' ? parents.get(parent) : undefined;
    if (parent?.kind === 'member') place = parent;
    else if (outer?.kind === 'index' || outer?.kind === 'dereference') place = outer;
    else break;
    parent = parents.get(place);
  }
  const isWritten = parent?.kind === 'increment' || (parent?.kind === 'assign' && parent.target === place);
  if (place === name && isWritten) uses.changes = true;
  // A member of a union may lie over a pointer.
  const overlays = place.kind === 'member' && place.field.owner.keyword === 'union';
  if (!holdsPointer(place.type) && !overlays) return;
  if (
    parent?.kind === 'assign' &&
    isWritten &&
    !parent.operator &&
    place.kind === 'member' &&
    place.type.kind === 'pointer'
  ) {
    uses.stores.push({ field: place.field.name, value: parent.value });
  } else if (isWritten) uses.escapes = true;
  else if (parent?.kind === 'address' || parent?.kind === 'decay') {
    let pointer: Expression = parent;
    for (let up = parents.get(pointer); up?.kind === 'convert'; up = parents.get(pointer)) pointer = up;
    const user = parents.get(pointer);
    const isLinked =
      (user?.kind === 'assign' && user.target.kind === 'member' && user.target.field.name === 'msg_iov') ||
      (user?.kind === 'list' && user.type.kind === 'record' && user.type.record.tag === 'msghdr');
    if (!isLinked && !(user?.kind === 'call' && keepsPointers(user, pointer, place.type))) uses.escapes = true;
  }
}

const censuses = new WeakMap<TranslationUnit, Census>();

function censusOf(unit: TranslationUnit): Census {
  const known = censuses.get(unit);
  if (known) return known;
  const census: Census = new Map();
  const usesOf = ({ redeclarations }: Variable): Uses => {
    let uses = census.get(redeclarations);
    if (!uses)
      census.set(
        redeclarations,
        (uses = { stores: [], escapes: false, changes: false, initialised: false, within: undefined }),
      );
    return uses;
  };
  for (const declaration of unit.declarations) {
    if (declaration.kind === 'other' || useSite(declaration.first).file.system) continue;
    const within = declaration.kind === 'function' ? declaration : undefined;
    for (const parameter of within?.type.parameters ?? [])
      Object.assign(usesOf(parameter), { initialised: true, escapes: true, within });
    const parents = new Map<TreeNode, TreeNode | undefined>();
    walk(declaration, (node, parent) => {
      parents.set(node, parent);
      if (node.kind === 'name') noteMention(usesOf(node.variable), node, parents);
      if (node.kind !== 'declaration') return;
      for (const { variable, initialiser } of node.variables) {
        const uses = Object.assign(usesOf(variable), { within });
        uses.initialised ||= initialiser !== undefined;
        if (initialiser && variable.type.kind !== 'pointer') noteInitialiser(uses, initialiser, '');
      }
    });
  }
  censuses.set(unit, census);
  return census;
}

/** The array, the address of a variable, or the pointer variable, that a pointer is some way into. */
function rootOf(pointer: Expression): Expression | undefined {
  const inner = withoutConversions(pointer);
  if (inner.kind === 'binary' && (inner.operator === '+' || inner.operator === '-')) return rootOf(inner.left);
  if (inner.kind === 'name') return inner.type.kind === 'pointer' ? inner : undefined;
  if (inner.kind !== 'address' && inner.kind !== 'decay') return undefined;
  if (inner.operand.kind === 'index' && inner.kind === 'address') return rootOf(inner.operand.base);
  let whole = inner.operand;
  while (whole.kind === 'member') whole = whole.object;
  return whole.kind === 'name' ? inner : undefined;
}

function variableOf(root: Expression): Variable {
  let inner = root.kind === 'address' || root.kind === 'decay' ? root.operand : root;
  while (inner.kind === 'member') inner = inner.object;
  return (inner as Extract<Expression, { kind: 'name' }>).variable;
}

function isLiteral(value: Expression): boolean {
  const inner = withoutConversions(value);
  return inner.kind === 'decay' && inner.operand.kind === 'string';
}

class Search {
  /** Pointers with true bounds, which may be evaluated at the call. */
  readonly buffers: Expression[] = [];

  constructor(
    private readonly census: Census,
    private readonly call: CallExpression,
    private readonly isWritten: boolean,
  ) {}

  /** Whether every pointer in the struct that `pointer` points to is good. */
  follow(pointer: Expression, kind: Followed): boolean {
    if (isNull(pointer)) return true;
    const root = rootOf(pointer);
    if ((root?.kind !== 'address' && root?.kind !== 'decay') || root.operand.kind !== 'name') return false;
    const holder = root.operand.variable;
    const uses = this.census.get(holder.redeclarations);
    const isConstant = holdsConst(holder.type) && uses?.initialised === true && holder.storage !== 'parameter';
    if (!uses || (!isConstant && (uses.escapes || holder.linkage === 'external'))) return false;
    // The runtime looks at the other kinds, so it sees one that was never set.
    if (kind === 'options' && !uses.initialised) return false;
    // A buffer is named again at the call, which is safe only among the variables of one function.
    if ((kind === 'buffers' || kind === 'message') && !uses.within) return false;
    return uses.stores.every((store) => isNull(store.value) || this.isGood(store, kind, holder));
  }

  private isGood({ field, value }: Store, kind: Followed, holder: Variable): boolean {
    switch (kind) {
      case 'action':
        return isHandler(value);
      case 'options': {
        const root = withoutConversions(value);
        if (field === 'name') return isLiteral(value);
        const isFlag = root.kind === 'address' && root.type.kind === 'pointer' && root.type.to.kind === 'integer';
        if (!isFlag || root.operand.type.kind !== 'integer' || root.operand.type.name !== 'int' || !rootOf(root))
          return false;
        return !holdsConst(root.operand.type) && !variableOf(root).lock && this.isInScope(variableOf(root), holder);
      }
      case 'paths':
        return false;
      case 'message':
        if (field === 'msg_iov') return this.follow(value, 'buffers') && this.addBuffer(value, holder);
        return this.addBuffer(value, holder);
      case 'buffers':
        return this.addBuffer(value, holder);
    }
  }

  private addBuffer(value: Expression, holder: Variable): boolean {
    const root = rootOf(value);
    if (root?.type.kind !== 'pointer' || root.type.form === 'raw' || !isPlainBits(root.type.to)) return false;
    const variable = variableOf(root);
    if (variable.lock || (this.isWritten && holdsConst(root.type.to)) || !this.isInScope(variable, holder))
      return false;
    if (root.kind === 'name') {
      const uses = this.census.get(variable.redeclarations);
      const isFixed = uses?.initialised && !uses.changes && !variable.addressTaken && variable.linkage === 'none';
      if (root.type.form !== 'fat' || !isFixed) return false;
    }
    this.buffers.push(root);
    return true;
  }

  /** Whether the name means this variable at the call, where `holder` is known to be alive. */
  private isInScope(variable: Variable, holder: Variable): boolean {
    const [declared, used] = [useSite(variable.token), useSite(this.call.first)];
    const fn = this.census.get(holder.redeclarations)?.within;
    if (!fn) return variable.linkage !== 'none';
    if (declared.file === used.file && declared.start > used.start) return false;
    const isStatic = variable.storage === 'static' && variable.linkage === 'none';
    const isOuter =
      variable.linkage !== 'none' ||
      variable.storage === 'parameter' ||
      (isStatic &&
        fn.body.statements.some(
          (s) => s.kind === 'declaration' && s.variables.some((each) => each.variable === variable),
        ));
    // What a static holder was given in one call is gone in the next.
    if (holder.storage !== 'automatic' && variable.storage !== 'static') return false;
    if (!isOuter && (isStatic || (variable.region !== holder.region && variable.region !== fn.body.region)))
      return false;
    const isShadow = ([[other], uses]: [readonly Variable[], Uses]): boolean =>
      uses.within === fn && other.name === variable.name && other.redeclarations !== variable.redeclarations;
    return ![...this.census].some(isShadow);
  }
}

/** The buffers that the struct's pointers must lie in. Absent if its pointers cannot be vouched for. */
export function followedBuffers(
  unit: TranslationUnit,
  call: CallExpression,
  index: number,
  kind: Followed,
): readonly Expression[] | undefined {
  const search = new Search(censusOf(unit), call, calledName(call)?.library?.scatters === true);
  return search.follow(asWritten(call.args[index]), kind) ? search.buffers : undefined;
}
