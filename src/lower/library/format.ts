// The format and the further arguments of the printf and scanf families.
import { integerBytes } from '../../types/arithmetic.js';
import { typeFormat } from '../../types/library/arguments.js';
import { type FormatArgument, type FormatFamily, formatOf } from '../../types/library/format.js';
import { isCheckableString } from '../../types/library/fit.js';
import { withoutConversions } from '../../types/query.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import type { Code } from '../emitter.js';
import type { Operand } from './call.js';
import { fatOperand, plainOperand, type Site, sizedOperand, stringOperand } from './operands.js';

function stringLiteral(text: string): Code {
  const octal = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return `"${text.replace(/[^\w %.,:[\]^*$-]/g, octal)}"`;
}

/** `first` is the position of the first argument after the format. */
function converted(source: Expression, need: FormatArgument, first: number, site: Site): Operand {
  switch (need.kind) {
    case 'integer':
    case 'pointer': {
      const operand = plainOperand(source, site);
      // Anything up to a word takes one slot. A wider integer would shift the arguments after it.
      const isWide = source.type.kind === 'integer' && integerBytes[source.type.name] > integerBytes['long long'];
      return isWide ? { source, code: `((long long)${operand.code})`, type: () => 'long long' } : operand;
    }
    case 'float':
      return plainOperand(source, site);
    case 'string': {
      const { precision = -1 } = need;
      const limit = (held: readonly Code[]): Code =>
        typeof precision === 'number'
          ? String(Math.min(precision, 2 ** 31 - 1))
          : `(int)${held[first + precision.argument]}`;
      if (source.kind === 'decay' && source.operand.kind === 'string') return plainOperand(source, site);
      if (need.wide) {
        if (!isCheckableString(source)) return plainOperand(source, site);
        return {
          ...fatOperand(source, site),
          pass: (value, held) =>
            `${value}.cur ? cyc_text(${site.origin}, ${value}, sizeof(int), (long)${limit(held)}) : 0`,
          holds: true,
        };
      }
      return {
        ...stringOperand(source, site),
        pass: (value, held) => `cyc_printed_string(${site.origin}, ${value}, ${limit(held)})`,
        holds: typeof precision !== 'number',
      };
    }
    case 'store-integer':
    case 'store-float':
      if (source.kind === 'address' && source.operand.kind === 'name') return plainOperand(source, site);
      return sizedOperand(source, `sizeof(${need.name})`, site);
    case 'store-characters':
      return sizedOperand(source, `${Math.min(need.count, 2 ** 31 - 1)}`, site);
    case 'store-string': {
      const scanned = site.emit.freshName();
      return {
        ...fatOperand(source, site),
        holds: true,
        prepare: `char *${scanned} = 0; `,
        pass: () => `&${scanned}`,
        finish: (buffer) => `cyc_scanned_string(${site.origin}, ${buffer}, ${scanned});`,
      };
    }
  }
}

/** A `%n` could overwrite the terminator of a string that is printed later, so it is stored after the call. */
function deferredCount(source: Expression, type: string, site: Site): Operand {
  const count = site.emit.freshName();
  return {
    ...sizedOperand(source, `sizeof(${type})`, site),
    holds: true,
    prepare: `${type} ${count}; `,
    before: (target) => `${count} = *(${type} *)${target}; `,
    pass: () => `&${count}`,
    finish: (target) => `*(${type} *)${target} = ${count}; `,
  };
}

/** Turns each `%s` into `%ms`: the library then finds room for the word, and we see whether it fits the buffer. */
function allocatingFormat(source: Expression, letters: readonly number[]): Operand {
  const decayed = withoutConversions(source);
  let text = decayed.kind === 'decay' && decayed.operand.kind === 'string' ? decayed.operand.value : '';
  for (const letter of letters.toSorted((a, b) => b - a)) text = `${text.slice(0, letter)}m${text.slice(letter)}`;
  return { source, code: stringLiteral(text), type: () => 'const char *' };
}

/** The operands from the format on, which as a string is `written`. In `@unsafe`, an argument that does not suit its conversion goes as it is. */
export function formatOperands(call: CallExpression, family: FormatFamily, written: Operand, site: Site): Operand[] {
  const first = call.instance.parameterTypes.length;
  const format = call.args[first - 1];
  const { uses, faults } = typeFormat(call, family);
  const needs = new Map(uses.map(({ argument, need }) => [argument, need]));
  const lacksArgument = faults.some((fault) => fault.kind === 'missing');
  const printsString = uses.some(({ need }) => need.kind === 'string');
  const rest = call.args.slice(first).map((argument) => {
    const need = needs.get(argument);
    if (need?.kind === 'store-integer' && printsString) return deferredCount(argument, need.name, site);
    const usable = need && !(lacksArgument && need.kind === 'string');
    return usable ? converted(argument, need, first, site) : plainOperand(argument, site);
  });
  const letters = uses.flatMap(({ need }) => (need.kind === 'store-string' ? [need.letter] : []));
  if (letters.length > 0) return [allocatingFormat(format, letters), ...rest];
  if (rest.length > 0 || site.emit.unsafe || formatOf(call, family)) return [written, ...rest];
  const { type } = format;
  const width = (type.kind === 'pointer' && site.emit.sizeOf(type.to)) || '1';
  const scans = family === 'scanf' ? 1 : 0;
  const pass = (value: Code, held: readonly Code[]): Code =>
    `cyc_bare_format(${site.origin}, ${written.pass?.(value, held) ?? value}, ${width}, ${scans})`;
  return [{ ...written, pass }];
}
