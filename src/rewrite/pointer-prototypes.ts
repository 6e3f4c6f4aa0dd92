// Fills in `int (*f)()` from the functions that are stored in it.
import { spelledSpan } from '../source/spelling.js';
import type { Edit, SourceFile } from '../source/token.js';
import { printType } from '../types/print.js';
import type { Program } from '../types/program.js';
import { sameShape } from '../types/query.js';
import type { TranslationUnit } from '../types/tree.js';
import type { FunctionType, Type } from '../types/type.js';
import { walk } from '../types/walk.js';
import { keyOf, replace } from './edits.js';
import { hasNarrowParameter } from './prototypes.js';
import { visibleAt } from './visibility.js';

/** Empty parameter lists that must all get the same parameters, with what is known of those. */
interface Group {
  readonly lists: Map<string, FunctionType>;
  readonly stored: FunctionType[];
  readonly counts: Set<number>;
}

function pointedFunction(type: Type): FunctionType | undefined {
  if (type.kind === 'array') return pointedFunction(type.of);
  return type.kind !== 'pointer' ? undefined : type.to.kind === 'function' ? type.to : pointedFunction(type.to);
}

class Groups {
  private readonly byList = new Map<string, Group>();

  of(type: FunctionType): Group | undefined {
    if (type.prototyped || !type.parentheses) return undefined;
    const key = keyOf(type.parentheses.open);
    if (!this.byList.has(key)) this.byList.set(key, { lists: new Map([[key, type]]), stored: [], counts: new Set() });
    return this.byList.get(key);
  }

  join(a: FunctionType | undefined, b: FunctionType | undefined, isFunction = false): void {
    if (!a || !b) return;
    const [first, second] = [isFunction ? undefined : this.of(a), this.of(b)];
    if (!first || !second) return void (first ?? second)?.stored.push(first ? b : a);
    if (first === second) return;
    for (const [key, type] of second.lists) {
      first.lists.set(key, type);
      this.byList.set(key, first);
    }
    first.stored.push(...second.stored);
    for (const count of second.counts) first.counts.add(count);
  }

  all(): Set<Group> {
    return new Set(this.byList.values());
  }
}

function findGroups(program: Program): Set<Group> {
  const groups = new Groups();
  const parts = (type: Type): readonly Type[] =>
    type.kind === 'function' ? [type.result, ...type.parameterTypes] : [type];
  for (const { declarations } of program.entities) {
    const [first, ...others] = declarations.map(({ type }) => parts(type).map(pointedFunction));
    for (const other of others) other.forEach((type, index) => groups.join(first[index], type));
  }
  for (const root of program.units.flatMap((unit) => unit.declarations)) {
    if (root.kind === 'other' || root.last.file.system) continue;
    walk(root, (node) => {
      if (node.kind === 'convert' && node.type.kind === 'pointer') {
        const { operand } = node;
        const named =
          (operand.kind === 'decay' || operand.kind === 'address') && operand.operand.kind === 'name'
            ? operand.operand
            : undefined;
        const isFunction = named?.type.kind === 'function';
        const defined = isFunction ? program.entityOf(named.variable)?.definitions[0]?.type : undefined;
        groups.join(defined ?? pointedFunction(operand.type), pointedFunction(node.type), isFunction);
      } else if (node.kind === 'call' && node.callee.type.kind === 'pointer' && node.callee.type.site) {
        const callee = pointedFunction(node.callee.type);
        if (callee) groups.of(callee)?.counts.add(node.args.length);
      }
    });
  }
  return groups.all();
}

export function addPointerPrototypes(program: Program, editable: (file: SourceFile) => boolean): Edit[] {
  const isEmptyList = ({ tokens }: TranslationUnit): boolean =>
    tokens.some(
      ({ text, file }, at) =>
        text === '(' && !file.system && tokens[at + 1].text === ')' && tokens[at - 1].text === ')',
    );
  if (!program.units.some(isEmptyList)) return [];

  return [...findGroups(program)].flatMap(({ lists, stored, counts }) => {
    const [model] = stored;
    if (!model || model.variadic || hasNarrowParameter(model)) return [];
    const types = model.parameterTypes;
    const agrees = (other: FunctionType): boolean =>
      other.parameterTypes.length === types.length &&
      other.parameterTypes.every((type, index) => sameShape(type, types[index], program.canonical));
    if (!stored.every(agrees) || [...counts].some((count) => count !== types.length)) return [];
    const text = `(${types.map((type) => printType(type)).join(', ') || 'void'})`;
    const edits = [...lists.values()].map(({ parentheses }) => {
      const { open, close } = parentheses!;
      const span = spelledSpan(open, close);
      const readers = program.units.filter((unit) => unit.files.includes(open.file));
      const visible = readers.every((unit) => types.every((type) => visibleAt(program, unit, open, type)));
      return span && !open.expansion && editable(open.file) && visible ? replace(span, text) : undefined;
    });
    return edits.every((edit) => edit !== undefined) ? edits : [];
  });
}
