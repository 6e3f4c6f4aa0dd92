// How errors and findings name places, expressions and types.
import { useSite } from '../source/spelling.js';
import type { Edit, Span, Token } from '../source/token.js';
import { printType } from './print.js';
import type { Expression, Node } from './tree.js';
import type { Count, LockName, PointerType, RecordDefinition, Type, TypeVariable } from './type.js';

/** Where a person sees the node: in plain text, in a macro's argument, or at the macro's use. */
export function spanOf(node: Node | Token): Span {
  if (!('first' in node)) return useSite(node);
  const [first, last] = [useSite(node.first), useSite(node.last)];
  const end = first.file === last.file && last.end >= first.end ? last.end : first.end;
  return { file: first.file, start: first.start, end };
}

/** Code as a message quotes it. A type variable's own backquote is enough. */
export function quote(code: string): string {
  if (/^`\w+$/.test(code)) return code;
  return code.includes('`') ? `\`\` ${code} \`\`` : `\`${code}\``;
}

export function showType(type: Type): string {
  return quote(printType(type));
}

export function showRecord({ keyword, tag }: RecordDefinition): string {
  return tag ? quote(`${keyword} ${tag}`) : `this ${keyword}`;
}

export function showVariable({ name }: TypeVariable, fallback = 'an omitted type argument'): string {
  return name ? quote(`\`${name}`) : fallback;
}

export function showCount(count: Count): string {
  if (count.kind === 'constant') return String(count.value);
  return count.kind === 'variable' ? showVariable(count.variable, 'a hidden number of') : 'an unknown number of';
}

export function showLock(name: LockName): string {
  if (name.kind === 'variable') return `the lock ${showVariable(name.variable, 'that has no name here')}`;
  if (name.kind !== 'mutex') return 'no lock';
  return `the mutex ${quote([...(name.base ? [name.base.name] : []), ...name.path].join('.'))}`;
}

function spell(expression: Expression, budget: number): string | undefined {
  if (budget === 0) return undefined;
  const around = (before: string, inner: Expression, after = ''): string | undefined => {
    const text = spell(inner, budget - 1);
    if (text === undefined) return undefined;
    return after && /^[*&]|^\(\w/.test(text) ? `(${text})${after}` : before + text + after;
  };
  switch (expression.kind) {
    case 'name':
      return expression.variable.name;
    case 'integer':
      return String(expression.value);
    case 'convert':
      return around(expression.cast ? `(${printType(expression.type)})` : '', expression.operand);
    case 'decay':
      return around('', expression.operand);
    case 'address':
      return around('&', expression.operand);
    case 'dereference':
      return around('*', expression.operand);
    case 'index':
      return around('', expression.base, `[${spell(expression.index, 2) ?? '...'}]`);
    case 'call':
      return around('', expression.callee, expression.args.length > 0 ? '(...)' : '()');
    case 'member': {
      const { field } = expression;
      let { object } = expression;
      while (object.kind === 'member' && !object.field.name) object = object.object;
      return object.kind === 'dereference'
        ? around('', object.operand, `->${field.name}`)
        : around('', object, `.${field.name}`);
    }
    default:
      return undefined;
  }
}

/** The expression in quotes if it is short and simple, or else `fallback`. */
export function describe(expression: Expression | undefined, fallback: string): string {
  const text = expression && spell(expression, 8);
  return text === undefined ? fallback : quote(text);
}

/** The pointer's own `*`, `@` or `?`, if an edit to it would change this declaration and no other. */
function editableStar({ site, alias }: PointerType): Token | undefined {
  const token = site?.token;
  if (!token || alias || token.expansion || token.synthetic || !token.file.dialect) return undefined;
  return ['*', '@', '?'].includes(token.text) ? token : undefined;
}

/** An edit that gives a declared pointer another form. */
export function replaceStar(type: PointerType, text: string): Edit[] | undefined {
  const star = editableStar(type);
  if (!star || type.site?.written.bound || type.site?.written.raw) return undefined;
  return [{ file: star.file, start: star.start, end: star.end, text }];
}

/** An edit that writes an annotation straight after a declared pointer's star. */
export function annotateStar(type: PointerType, annotation: string): Edit[] | undefined {
  const star = editableStar(type);
  if (!star) return undefined;
  const gap = /\w/.test(star.file.text[star.end] ?? '') ? ' ' : '';
  return [{ file: star.file, start: star.end, end: star.end, text: annotation + gap }];
}

/** An edit that makes a declared pointer's pointee `const`. */
export function addConst(type: PointerType): Edit[] | undefined {
  const specifiers = type.site?.specifiers;
  const token = specifiers?.typeToken;
  if (!editableStar(type) || !token || token.expansion || specifiers.declarators > 1) return undefined;
  if (type.to.kind === 'pointer') return undefined;
  return [{ file: token.file, start: token.start, end: token.start, text: 'const ' }];
}
