// Declarations of every kind. A declarator keeps its tokens, but for those that spell what a fat pointer points to.
import type { Token } from '../source/token.js';
import { isType } from '../types/substitute.js';
import type { Attribute, Node, Specifiers, WrittenDeclarator } from '../types/tree.js';
import type { Type } from '../types/type.js';
import { groupBy } from '../util/collections.js';
import { abiType } from './abi.js';
import { derivesFrom, isFat } from './c-types.js';
import { quietly } from './code.js';
import type { Lowering } from './context.js';
import { fatTypedef } from './debugging.js';
import type { Code } from './emitter.js';
import { lengthsBefore } from './lengths.js';
import { nesting } from './patches.js';
import { dropPromises } from './promises.js';

const STORAGE = /^(?:static|extern|typedef|(?:__)?inline(?:__)?|_Noreturn|_Thread_local|__thread|__extension__)$/;
const ATTRIBUTE = /^(?:__attribute(?:__)?|_Alignas|(?:__)?asm(?:__)?)$/;
const TAG = /^(?:struct|union|enum)$/;

/** C allows these only where the parameters are C's pointers. */
const FORMAT_ATTRIBUTES = new Set(['format', 'format_arg']);
/** The compiler takes these only on a function, and they could mislead it about a safe result. */
const ALLOCATOR_ATTRIBUTES = new Set(['malloc', 'alloc_size']);

/** The types that a declarator's own tokens spell, from its name outwards. */
function* spelledLevels({ type, base }: WrittenDeclarator): Generator<Type> {
  for (let level = type; level !== base && !level.alias;) {
    yield level;
    if (level.kind === 'pointer') level = level.to;
    else if (level.kind === 'array') level = level.of;
    else if (level.kind === 'function') level = level.result;
    else return;
  }
}

/** The specifiers that are not part of the type. The attributes of a record's definition are. */
export function storageSpecifiers({ patches }: Lowering, specifiers: Specifiers): Code {
  if (specifiers.empty) return '';
  const { tokens } = patches;
  let code = '';
  let ofRecord = false;
  for (let index = patches.indexOf(specifiers.first); index <= patches.indexOf(specifiers.last);) {
    const { text } = tokens[index];
    const isAttribute = ATTRIBUTE.test(text);
    const end = patches.afterGroup(isAttribute ? index + 1 : index);
    if (STORAGE.test(text) || (isAttribute && !ofRecord)) code += patches.copyRun(index, end);
    if (!isAttribute) ofRecord = TAG.test(text) || text === '{';
    index = end;
  }
  return code;
}

/** Specifiers for another type. The old ones stay, unused, if they may declare a tag or an enumeration. */
function respecify(lowering: Lowering, { specifiers, base }: WrittenDeclarator, type: Code): Code {
  const { patches } = lowering;
  const storage = storageSpecifiers(lowering, specifiers);
  const [start, end] = [patches.indexOf(specifiers.first), patches.indexOf(specifiers.last) + 1];
  const tag = specifiers.empty ? -1 : patches.tokens.slice(start, end).findIndex(({ text }) => TAG.test(text));
  const declares = tag >= 0 && !base.alias && (base.kind === 'record' || base.kind === 'integer');
  if (!declares) return `${storage} ${type} `;
  let tagEnd = start + tag + 1;
  for (let index = tagEnd; index < end; index = patches.afterGroup(index)) {
    const { text } = patches.tokens[index];
    if (!STORAGE.test(text) && text !== 'register') tagEnd = patches.afterGroup(index);
  }
  return `${storage} __typeof__(*((void)(${quietly(patches.copyRun(start + tag, tagEnd))} *)0, (${type} *)0)) `;
}

/** Where the attributes and `asm` label after a declarator start, if it includes them. */
function endOfProper({ patches }: Lowering, declarator: Node): number {
  const [start, end] = [patches.indexOf(declarator.first), patches.indexOf(declarator.last) + 1];
  let proper = start;
  for (let index = start; index < end;) {
    const isAttribute = ATTRIBUTE.test(patches.tokens[index].text);
    index = patches.afterGroup(isAttribute ? index + 1 : index);
    if (!isAttribute) proper = index;
  }
  return Math.min(proper, end);
}

/** Leaves only the name, for a declarator whose whole type moves to its specifiers. */
function keepName(lowering: Lowering, { declarator, name }: WrittenDeclarator): void {
  const { patches } = lowering;
  if (!declarator) return;
  const code = name ? patches.verbatim(name) : '';
  patches.addRun(patches.indexOf(declarator.first), endOfProper(lowering, declarator), () => code);
}

/** Drops the star and all outside it: in `int *(?f(void))[3]`, all but `f(void)`. */
function cutAt(lowering: Lowering, declarator: Node, star: Token): void {
  const { patches } = lowering;
  const { tokens } = patches;
  const end = endOfProper(lowering, declarator);
  let index = patches.indexOf(star) + 1;
  patches.addRun(patches.indexOf(declarator.first), index, () => '');
  while (index < end && nesting(tokens[index]) >= 0) index = patches.afterGroup(index);
  patches.addRun(index, end, () => '');
}

/** Whether the specifiers would mean something else in C once their arguments are dropped, or nothing at all. */
function needsRespelling({ types }: Lowering, base: Type): boolean {
  if (base.alias) return base.alias.args.some(isType) && !types.same(base, base.alias.typedef.type);
  return ['variable', 'handle', 'tag', 'lock', 'sizeof'].includes(base.kind);
}

function dropAttributes({ patches }: Lowering, type: Type, own: readonly Attribute[]): void {
  const called = type.kind === 'pointer' ? type.to : type;
  const signature = called.kind === 'function' ? [called.result, ...called.parameterTypes] : [type];
  const isRawAllocator = type.kind === 'function' && type.result.kind === 'pointer' && type.result.form === 'raw';
  for (const attribute of called.kind === 'function' && !called.alias ? [...own, ...called.attributes] : own) {
    const { name } = attribute;
    const isUnfit = FORMAT_ATTRIBUTES.has(name)
      ? signature.some(isFat)
      : ALLOCATOR_ATTRIBUTES.has(name) && !isRawAllocator;
    if (isUnfit) patches.add(attribute, () => '');
  }
}

/** Patches one declarator. The result is the type that its specifiers must then denote, if that is another. */
function lowerDeclarator(lowering: Lowering, written: WrittenDeclarator): (() => Code) | undefined {
  const { patches, types } = lowering;
  const { declarator, variable, type, base } = written;
  const levels = [...spelledLevels(written)];
  let abi = variable ? abiType(lowering, variable) : type;
  // The parameters' types may not be declared yet.
  if (abi.kind === 'function' && type.kind === 'function' && !type.prototyped && written.context !== 'definition') {
    abi = { ...abi, prototyped: false };
  }
  dropAttributes(lowering, abi, variable?.attributes ?? []);
  const isRetyped = !types.same(abi, variable?.type ?? type);
  // A definition gets a whole new heading instead.
  if (isRetyped && written.context === 'definition') return undefined;
  const fat = levels.find(isFat);
  const outer = fat ? levels.slice(0, levels.indexOf(fat)) : levels;
  if (isRetyped || outer.some((level) => level.kind === 'array' && level.zeroterm)) {
    keepName(lowering, written);
    return () => `__typeof__(${types.print(abi)})`;
  }
  const stars = outer.flatMap((level) => (level.kind === 'pointer' && level.site ? [level.site.token] : []));
  for (const star of stars) if (star.text === '@' || star.text === '?') patches.addToken(star, () => ' * ');
  if (fat?.site && declarator && patches.contains(declarator, fat.site.token)) {
    if (fat.site.token.text !== '[') cutAt(lowering, declarator, fat.site.token);
    else keepName(lowering, written);
    return () => fatTypedef(lowering, fat);
  }
  return needsRespelling(lowering, base) ? () => `__typeof__(${types.print(base)})` : undefined;
}

/** Lowering takes the address of some variables that the source does not. */
function dropRegister({ patches }: Lowering, { specifiers, type }: WrittenDeclarator): void {
  if (specifiers.empty || (type.kind !== 'record' && !derivesFrom(type, isFat))) return;
  for (let index = patches.indexOf(specifiers.first); index <= patches.indexOf(specifiers.last); index++) {
    if (patches.tokens[index].text === 'register')
      patches.addRun(index, index + 1, () => (specifiers.implicitInt ? 'int' : ''));
  }
}

/** Declarators that no longer share a type become separate declarations. The result says whether any did. */
function lowerGroup(lowering: Lowering, group: readonly WrittenDeclarator[]): boolean {
  const { patches, types } = lowering;
  const [first] = group;
  const { specifiers } = first;
  const retyped = group.map((written) => lowerDeclarator(lowering, written));
  const [firstType] = retyped;
  const lengths = group.map((written, index) => lengthsBefore(lowering, written, index === 0));
  const [firstLengths] = lengths;
  if (firstLengths) patches.add(specifiers, (original) => firstLengths() + original());
  if (firstType && !specifiers.empty) patches.add(specifiers, () => respecify(lowering, first, firstType()));
  else if (firstType && first.declarator) patches.add(first.declarator, (original) => `${firstType()} ${original()}`);
  else dropRegister(lowering, first);

  let split = firstLengths !== undefined;
  for (const [index, { declarator, base }] of group.entries()) {
    const [previous, current] = [retyped[index - 1], retyped[index]];
    if (index === 0 || !declarator || (!lengths[index] && previous?.() === current?.())) continue;
    let comma = patches.indexOf(declarator.first) - 1;
    for (let depth = 0; depth !== 0 || patches.tokens[comma].text !== ','; comma--) {
      depth += nesting(patches.tokens[comma]);
    }
    const type = (): Code => current?.() ?? `__typeof__(${types.print(base)})`;
    patches.addRun(
      comma,
      comma + 1,
      () => `; ${lengths[index]?.() ?? ''}${storageSpecifiers(lowering, specifiers)} ${type()} `,
    );
    split = true;
  }
  return split;
}

/** Generated code names a record by its tag wherever it has a value of the type, so no tag may hide another. */
export function separateTags({ unit, patches, types }: Lowering): void {
  const tagged = [...unit.systemRecords, ...unit.records].filter(({ tag }) => tag !== undefined);
  const repeated = [...groupBy(new Set(tagged), ({ tag }) => tag).values()].filter((records) => records.length > 1);
  const bodies = unit.declarations.flatMap((declaration) =>
    declaration.kind === 'function' ? [declaration.body] : [],
  );
  const sites = new Map<Token, string>();
  for (const record of repeated.flat()) {
    if (!record.tagToken || !bodies.some((body) => patches.contains(body, record.token))) continue;
    const tag = `${record.tag}_cyc_${types.changedTags.size + 1}`;
    types.changedTags.set(record, tag);
    sites.set(record.tagToken, tag);
  }
  for (const { base } of sites.size > 0 ? unit.written.declarators : []) {
    const tag = base.kind === 'record' && !base.alias ? types.changedTags.get(base.record) : undefined;
    if (tag && base.kind === 'record' && base.site) sites.set(base.site.name, tag);
  }
  for (const [token, tag] of sites) patches.addToken(token, () => tag);
}

/** The result holds the specifiers of the declarations that were split. */
export function lowerDeclarators(lowering: Lowering): Set<Specifiers> {
  const { patches, unit } = lowering;
  const groups = groupBy(unit.written.declarators, ({ specifiers }) => specifiers);
  const split = new Set<Specifiers>();
  for (const [specifiers, group] of groups) if (lowerGroup(lowering, group)) split.add(specifiers);
  for (const field of unit.records.flatMap(({ fields }) => fields ?? []))
    dropAttributes(lowering, field.type, field.attributes);
  dropPromises(lowering);
  for (const annotation of unit.written.annotations) {
    const isWholeList = patches.beside(annotation.last, 1).text === ')' && annotation.first.text === ';';
    patches.add(annotation, () => (isWholeList && patches.beside(annotation.first, -1).text === '(' ? 'void' : ''));
  }
  return split;
}
