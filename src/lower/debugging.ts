// Every fat pointer is one struct in C, so debug information would not say what it points to. A declaration therefore
// gets a typedef whose name spells the element, which runtime/gdb.py reads back.
import type { PointerType, Type } from '../types/type.js';
import type { Lowering } from './context.js';
import type { Code } from './emitter.js';

/** As a debugger would read it, with `?` after the element of a fat pointer. */
function spell(lowering: Lowering, type: Type): string | undefined {
  switch (type.kind) {
    case 'integer':
    case 'float':
    case 'void':
    case 'variable':
      return lowering.types.value(type);
    case 'record':
      return type.record.tag ? `${type.record.keyword} ${type.record.tag}` : type.alias?.typedef.name;
    case 'pointer':
      return `${spell(lowering, type.to) ?? 'void'}${type.form === 'fat' ? '?' : '*'}`;
    default:
      return undefined;
  }
}

export function fatTypedef(lowering: Lowering, pointer: PointerType): Code {
  const element = spell(lowering, pointer.to);
  if (element === undefined) return 'cyc_fat';
  const name = `cyc_fat_${element.replace(/[^a-zA-Z\d]/g, (character) => `_${character.charCodeAt(0).toString(16)}`)}`;
  if (!lowering.thunks.has(name)) lowering.hoisted.push(`typedef cyc_fat ${name};`);
  lowering.thunks.add(name);
  return name;
}
