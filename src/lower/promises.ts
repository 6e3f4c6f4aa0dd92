// What the program tells the compiler and nothing checks. The compiler would drop or move our checks on its word.
import { attributesOf, saysNoReturn } from '../flow/calls.js';
import { PLEDGE_VERBS } from '../flow/locks/declared.js';
import { useSite } from '../source/spelling.js';
import { PROMISES, writtenAttributes } from '../types/attributes.js';
import { pragmasOf } from '../types/pragmas.js';
import type { Attribute, WrittenDeclarator } from '../types/tree.js';
import type { Lowering } from './context.js';

/** The compiler does not know these. */
const DIALECT_ATTRIBUTES = new Set<string>(['initializes', ...PLEDGE_VERBS]);
const RESTRICT = /^(?:__)?restrict(?:__)?$/;

/** `restrict`, and the `static` of `int a[static 4]`, which says that the argument is not null. */
function dropQualifiers(
  { patches }: Lowering,
  { specifiers, declarator, name, type, context }: WrittenDeclarator,
): void {
  if (type.kind !== 'pointer' && type.kind !== 'array') return;
  for (const part of [specifiers.empty ? undefined : specifiers, declarator]) {
    if (!part || !useSite(part.last).file.dialect) continue;
    for (let index = patches.indexOf(part.first); index <= patches.indexOf(part.last); index++) {
      const token = patches.tokens[index];
      const isPromise = RESTRICT.test(token.text) || (token.text === 'static' && context === 'parameter');
      if (isPromise && token !== name) patches.addToken(token, () => '');
    }
  }
}

/** An empty list goes too: the dialect allows one between a function's heading and its body, and gcc does not. */
function dropAttribute({ patches }: Lowering, { first, last }: Attribute): void {
  const isAlone = patches.beside(first, -3)?.text.startsWith('__attribute') && patches.beside(last, 1).text === ')';
  const [start, end] = [patches.indexOf(first), patches.indexOf(last) + 1];
  patches.addRun(isAlone ? start - 3 : start, isAlone ? end + 2 : end, () => '');
}

export function dropPromises(lowering: Lowering): void {
  const { unit, patches } = lowering;
  const { declarators } = unit.written;
  const declared = declarators.flatMap(({ variable }) => variable ?? []);
  // A function that says it never returns is made to keep its word. A pointer may hold any function.
  const kept = new Set(
    declared.flatMap((each) => (each.type.kind === 'function' ? attributesOf(each) : [])).map(({ first }) => first),
  );
  const isPromise = ({ name }: Attribute): boolean => PROMISES.has(name) || DIALECT_ATTRIBUTES.has(name);
  const written = writtenAttributes(unit);
  // An unported header may declare a ported function, or use the dialect's attributes.
  const unported = declared.filter(({ dialect }) => !dialect);
  const dropped = [
    ...written.filter((each) => isPromise(each) || (saysNoReturn([each]) && !kept.has(each.first))),
    ...unported.flatMap(attributesOf).filter((each) => isPromise(each) && !useSite(each.first).file.system),
  ];
  for (const attribute of new Map(dropped.map((each) => [each.first, each])).values())
    dropAttribute(lowering, attribute);
  for (const each of declarators) dropQualifiers(lowering, each);
  for (const { kind, token } of pragmasOf(unit)) if (kind === 'foreign') patches.addToken(token, () => '');
}
