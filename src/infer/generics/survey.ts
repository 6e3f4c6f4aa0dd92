// One walk over the program, so that each round of solving need only look at the nodes that could matter.
import { useSite } from '../../source/spelling.js';
import type { Span, Token } from '../../source/token.js';
import { keyOf } from '../../rewrite/edits.js';
import type { Entity, Program } from '../../types/program.js';
import { calledName, isNullConstant, withoutConversions } from '../../types/query.js';
import type {
  Declaration,
  Expression,
  FunctionDefinition,
  MemberExpression,
  NameExpression,
  Variable,
} from '../../types/tree.js';
import type { RecordDefinition, RecordType, Type, Typedef } from '../../types/type.js';
import { walk, type TreeNode } from '../../types/walk.js';
import { isVoidPointer } from '../allocators/behaviour.js';
import { isStep } from './steps.js';

/** A function or global. Unlike an entity, it is never two programs' unrelated functions of one name. */
export interface Global {
  readonly name: string;
  /** Each spelling once, apart from the definitions of a function. */
  readonly declarations: Variable[];
  readonly bodies: Body[];
  readonly isFunction: boolean;
  readonly defined: boolean;
  referenced: boolean;
  /** How often it is named other than to be called. */
  valueUses: number;
}

/** A function's body, or a file-scope declaration with initialisers. */
export interface Body {
  readonly node: FunctionDefinition | Declaration;
  readonly owner: Global;
  /** The nodes that move, convert, compare or declare a pointer or a struct, outermost first. The first round narrows them. */
  steps: TreeNode[];
  readonly references: Set<Global>;
}

export interface Survey {
  readonly program: Program;
  readonly globals: readonly Global[];
  readonly bodies: readonly Body[];
  globalOf(variable: Variable): Global | undefined;
  /** Canonical, and complete. */
  readonly records: readonly RecordDefinition[];
  /** One for each spelling. */
  readonly typedefs: readonly Typedef[];
  typedefOf(typedef: Typedef): Typedef;
  /** A short name for the place where a token is spelled. */
  spellingOf(token: Token): string;
  /** Records whose definition also declares an object, so that there is no room for both parameters and arguments. */
  readonly definedWithObject: ReadonlySet<RecordDefinition>;
  /** Constant globals that only give a name to the null pointer, with their initialisers. */
  readonly nullNames: ReadonlyMap<Global | Variable, Expression>;
  /** The bodies that use each record's fields. */
  readonly accessors: ReadonlyMap<RecordDefinition, ReadonlySet<Body>>;
  /** Pointers that are indexed or added to. */
  readonly moved: ReadonlySet<Expression>;
  readonly dereferenced: ReadonlySet<Expression>;
  /** Pointers whose pointee is written, or has its address taken. */
  readonly writtenThrough: ReadonlySet<Expression>;
}

export function placeOf({ first }: TreeNode): Span {
  return useSite(first);
}

/** Tells apart what one macro declares at each of its uses. */
export function identityOf(token: Token): string {
  return token.expansion ? `${keyOf(token)}@${keyOf(useSite(token))}:${token.text}` : keyOf(token);
}

/** The struct or union whose body is written in the specifiers of a declaration of this type. */
export function definedBy(type: Type): RecordType | undefined {
  if (type.alias) return undefined;
  if (type.kind === 'pointer') return definedBy(type.to);
  if (type.kind === 'array') return definedBy(type.of);
  if (type.kind === 'function') return definedBy(type.result);
  if (type.kind !== 'record') return undefined;
  return type.record.tag === undefined || type.site?.name === type.record.tagToken ? type : undefined;
}

/** The pointer through which a place is reached. */
function pointerBehind(place: Expression): Expression | undefined {
  let inner = place;
  while (inner.kind === 'member') inner = inner.object;
  if (inner.kind === 'index') return inner.base.kind === 'decay' ? pointerBehind(inner.base.operand) : inner.base;
  return inner.kind === 'dereference' ? inner.operand : undefined;
}

function findGlobals(program: Program): { globals: Global[]; globalOf: (variable: Variable) => Global | undefined } {
  const globals: Global[] = [];
  const byVariable = new Map<Variable, Global>();

  function add({ name, defined }: Entity, variables: readonly Variable[]): void {
    if (variables.length === 0) return;
    const isFunction = variables[0].type.kind === 'function';
    const seen = new Set<string>();
    const declarations = variables.filter(({ token, defines, implicit }) => {
      const identity = identityOf(token);
      return (isFunction && defines) || (!implicit && !seen.has(identity) && seen.add(identity));
    });
    const global = { name, declarations, bodies: [], isFunction, defined, referenced: false, valueUses: 0 };
    globals.push(global);
    for (const variable of variables) byVariable.set(variable, global);
  }

  for (const entity of program.entities) {
    const own = entity.definitions.length > 1 ? entity.definitions.map(({ variable }) => variable.redeclarations) : [];
    const apart =
      own.every((variables) => variables.every(({ token }) => token.file === variables[0].token.file)) &&
      own.flat().length === entity.declarations.length;
    for (const variables of apart ? own : [entity.declarations]) add(entity, variables);
  }
  return { globals, globalOf: (variable) => byVariable.get(variable) };
}

export function surveyProgram(program: Program): Survey {
  const { globals, globalOf } = findGlobals(program);
  const bodies: Body[] = [];
  const definedWithObject = new Set<RecordDefinition>();
  const nullNames = new Map<Global | Variable, Expression>();
  const accessors = new Map<RecordDefinition, Set<Body>>();
  const moved = new Set<Expression>();
  const dereferenced = new Set<Expression>();
  const writtenThrough = new Set<Expression>();
  let called: NameExpression | undefined;

  function noteDeclaration({ variables }: Declaration): void {
    for (const { variable, initialiser } of variables) {
      const defined = definedBy(variable.type);
      if (defined) definedWithObject.add(program.canonical(defined.record));
      if (!initialiser || initialiser.kind === 'list' || variable.storage !== 'static') continue;
      if (variable.type.isConst && isVoidPointer(variable.type) && isNullConstant(initialiser)) {
        nullNames.set(globalOf(variable) ?? variable, initialiser);
      }
    }
  }

  function noteMember({ field }: MemberExpression, body: Body): void {
    const record = program.canonical(field.owner);
    const users = accessors.get(record);
    if (users) users.add(body);
    else accessors.set(record, new Set([body]));
  }

  function noteName(name: NameExpression, body: Body): void {
    const global = name.variable.linkage === 'none' ? undefined : globalOf(name.variable);
    if (!global) return;
    global.referenced = true;
    if (name !== called) global.valueUses++;
    body.references.add(global);
  }

  function notePointer(set: Set<Expression>, pointer: Expression | undefined): void {
    if (pointer?.kind === 'convert' && withoutConversions(pointer).type.kind === 'pointer') set.add(pointer);
  }

  function read(node: Body['node'], owner: Global): void {
    const body: Body = { node, owner, steps: [], references: new Set() };
    bodies.push(body);
    if (node.kind === 'function') owner.bodies.push(body);
    walk(node, (part) => {
      if (isStep(part)) body.steps.push(part);
      switch (part.kind) {
        case 'call':
          called = calledName(part);
          return;
        case 'name':
          return noteName(part, body);
        case 'member':
          return noteMember(part, body);
        case 'declaration':
          return noteDeclaration(part);
        case 'dereference':
          return notePointer(dereferenced, part.operand);
        case 'index':
          return notePointer(moved, part.base);
        case 'binary':
          return part.operator === '+' || part.operator === '-' ? notePointer(moved, part.left) : undefined;
        case 'assign':
          return notePointer(writtenThrough, pointerBehind(part.target));
        case 'increment':
        case 'address':
          return notePointer(writtenThrough, pointerBehind(part.operand));
        default:
      }
    });
  }

  const files = new Map<string, number>();
  const records = new Set<RecordDefinition>();
  const typedefs = new Map<string, Typedef>();
  const representatives = new Map<Typedef, Typedef>();
  function typedefOf(typedef: Typedef): Typedef {
    let representative = representatives.get(typedef);
    if (representative) return representative;
    const identity = identityOf(typedef.token);
    if (!typedefs.has(identity)) typedefs.set(identity, typedef);
    representatives.set(typedef, (representative = typedefs.get(identity)!));
    return representative;
  }

  for (const unit of program.units) {
    for (const record of unit.records) if (record.fields) records.add(program.canonical(record));
    unit.typedefs.forEach(typedefOf);
    for (const node of unit.declarations) {
      if (node.kind === 'other' || node.last.file.system) continue;
      const variable = node.kind === 'function' ? node.variable : node.variables[0]?.variable;
      const owner = variable && globalOf(variable);
      if (node.kind === 'declaration' && !node.variables.some(({ initialiser }) => initialiser)) noteDeclaration(node);
      else if (owner) read(node, owner);
    }
  }
  return {
    program,
    globals,
    bodies,
    globalOf,
    records: [...records],
    typedefs: [...typedefs.values()],
    typedefOf,
    spellingOf({ file, start }) {
      if (!files.has(file.path)) files.set(file.path, files.size);
      return `${files.get(file.path)}:${start}`;
    },
    definedWithObject,
    nullNames,
    accessors,
    moved,
    dereferenced,
    writtenThrough,
  };
}
