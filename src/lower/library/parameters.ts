// The checks that a signature's marks call for, where the library's own function is called.
import { asWritten, isCharacter } from '../../types/query.js';
import type { Extent, LibraryEntry, Size } from '../../types/library/entry.js';
import { isNull, boundedSource, misfitOf } from '../../types/library/fit.js';
import { followedBuffers } from '../../types/library/followed.js';
import { isStream } from '../../types/library/index.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import type { PointerType, Type } from '../../types/type.js';
import type { Code } from '../emitter.js';
import type { Operand } from './call.js';
import { fatOperand, isFat, plainOperand, type Site, stringOperand, terminatedOperand } from './operands.js';

/** One call of a function with a signature. */
export interface Signed extends Site {
  readonly call: CallExpression;
  readonly entry: LibraryEntry;
  /** For each `writes` argument, the variable that says which memory the library was given for it. */
  readonly loans: Map<number, Code>;
}

function pointerAt({ call }: Signed, index: number): PointerType {
  return call.instance.parameterTypes[index] as PointerType;
}

function widthAt(signed: Signed, index: number): Code {
  return signed.emit.sizeOf(pointerAt(signed, index).to) ?? '1';
}

/** The C library refuses a negative count. Nothing says that another library does. */
function countOf({ entry }: Signed, value: Code, type: Type): Code {
  const isSigned = type.kind === 'integer' && !type.unsigned;
  return isSigned && !entry.stated ? `cyc_count(${value})` : `(cyc_size)${value}`;
}

function limitOf(signed: Signed, extent: Extent | undefined, held: readonly Code[]): Code {
  return extent?.kind === 'string' && extent.limit ? sizeCode(signed, extent.limit, held) : '~(cyc_size)0';
}

/** It saturates, so that an overflow is out of any bounds. */
export function sizeCode(signed: Signed, size: Size, held: readonly Code[]): Code {
  const { call, entry, emit, origin } = signed;
  switch (size.kind) {
    case 'constant':
      return `${size.value}UL`;
    case 'argument':
      return countOf(signed, held[size.index], call.instance.parameterTypes[size.index]);
    case 'stored': {
      const [{ to, form }, pointer] = [pointerAt(signed, size.index), held[size.index]];
      const address = form === 'fat' ? `cyc_bytes(${origin}, ${pointer}, ${widthAt(signed, size.index)})` : pointer;
      const value = countOf(signed, `*(${emit.type(to)} *)${address}`, to);
      return form === 'fat' ? value : `(${pointer} ? ${value} : 0)`;
    }
    case 'length': {
      const limit = limitOf(signed, entry.parameters[size.index].extent, held);
      return `cyc_text_length(${origin}, ${held[size.index]}, ${widthAt(signed, size.index)}, ${limit})`;
    }
    case 'sum':
    case 'product':
      return `cyc_${size.kind}(${sizeCode(signed, size.left, held)}, ${sizeCode(signed, size.right, held)})`;
  }
}

/** An argument of a `?` parameter, with the bounds that it really has, or with none. */
export function boundedOperand(signed: Signed, index: number): Operand {
  const { call, entry, emit } = signed;
  const source = call.args[index];
  if (!entry.lenient) return fatOperand(source, signed);
  const [misfit, bounded] = [misfitOf(call, entry, index), boundedSource(source)];
  if (!misfit || (misfit === 'type' && bounded)) return { ...fatOperand(bounded ?? source, signed), source };
  return { source, code: `cyc_unbounded((void *)${emit.plain(asWritten(source))})`, type: () => 'cyc_fat' };
}

/** As C passes it, whatever the signature says. */
export function writtenOperand(signed: Signed, index: number): Operand {
  const source = signed.call.args[index];
  return source.type.kind === 'pointer' && asWritten(source).type.kind !== 'pointer'
    ? { source, code: `((void *)${signed.emit.plain(asWritten(source))})`, type: () => 'void *' }
    : plainOperand(source.type.kind === 'pointer' ? asWritten(source) : source, signed);
}

/** The buffers that the call writes. A string inside one could lose its terminator while it is being read. */
function writtenBuffers(signed: Signed): number[] {
  return signed.entry.parameters.flatMap(({ extent }, index) =>
    extent && 'count' in extent && !pointerAt(signed, index).to.isConst ? [index] : [],
  );
}

function textOperand(signed: Signed, index: number, extent: Extract<Extent, { kind: 'string' }>): Operand {
  const { call, entry, origin } = signed;
  const { optional } = entry.parameters[index];
  const { to } = pointerAt(signed, index);
  const isSource = index === entry.pointsInto;
  const buffers = isSource || !to.isConst ? [] : writtenBuffers(signed);
  const isNarrow = isCharacter(to) && !misfitOf(call, entry, index);
  if (isNarrow && !extent.limit && !isSource && buffers.length === 0 && !entry.resultCount) {
    return terminatedOperand(call.args[index], signed, optional);
  }
  const width = widthAt(signed, index);
  return {
    ...(isNarrow && !isSource ? stringOperand(call.args[index], signed) : boundedOperand(signed, index)),
    holds: true,
    pass: (value, held) => {
      const limit = limitOf(signed, extent, held);
      const apart = buffers.reduce(
        (text, buffer) => `cyc_apart(${origin}, ${text}, ${width}, ${limit}, ${held[buffer]})`,
        value,
      );
      const address = `cyc_text(${origin}, ${apart}, ${width}, ${limit})`;
      return optional ? `(${value}.cur ? ${address} : 0)` : address;
    },
  };
}

function vectorOperand(signed: Signed, index: number): Operand {
  const { call, entry, emit, origin } = signed;
  const written = asWritten(call.args[index]);
  if (misfitOf(call, entry, index)) return writtenOperand(signed, index);
  const vector = emit.freshName();
  const holdsFat = written.type.kind === 'pointer' && isFat(written.type.to) ? 1 : 0;
  return {
    ...fatOperand(isNull(written) ? call.args[index] : written, signed),
    holds: true,
    prepare: `void *${vector}; `,
    before: (value) => {
      const made = `cyc_vector(${origin}, ${value}, ${holdsFat})`;
      return `${vector} = ${entry.parameters[index].optional ? `!${value}.cur ? 0 : ` : ''}${made}; `;
    },
    pass: () => vector,
    finish: () => `cyc_discard(${vector}); `,
  };
}

function countedOperand(signed: Signed, index: number, extent: Extract<Extent, { count: Size }>): Operand {
  const { entry, emit, origin } = signed;
  const operand = { ...boundedOperand(signed, index), holds: true };
  const bytes = (value: Code, held: readonly Code[]): Code => {
    const count = sizeCode(signed, extent.count, held);
    const size =
      extent.kind === 'bits' ? `cyc_bit_set_size(${count})` : `cyc_product(${count}, ${widthAt(signed, index)})`;
    return entry.parameters[index].optional ? `(${value}.cur ? ${size} : 0)` : size;
  };
  if (extent.kind === 'reaches') {
    return { ...operand, pass: (value, held) => `cyc_bytes(${origin}, ${value}, ${bytes(value, held)})` };
  }
  const loan = emit.freshName();
  signed.loans.set(index, loan);
  return {
    ...operand,
    prepare: `cyc_loan ${loan}; `,
    before: (value, held) =>
      `${loan} = cyc_lend(${origin}, ${value}, ${bytes(value, held)}, ${extent.kind === 'bits' ? 0 : 'cyc_unwritten'}); `,
    pass: () => `(void *)${loan}.bytes`,
    finish: (value) => `cyc_take_back(${origin}, ${value}, ${loan}); `,
  };
}

/** A pointer to a `?` pointer, where the library has a plain one: the end of a numeral, or a cursor. */
function cursorOperand(signed: Signed, index: number): Operand {
  const { call, entry, emit, origin } = signed;
  const cell = emit.freshName();
  const operand = { ...plainOperand(call.args[index], signed), holds: true, prepare: `void *${cell} = 0; ` };
  if (!entry.parameters[index].advances) {
    return {
      ...operand,
      pass: () => `(void *)&${cell}`,
      finish: (end, held) => `if (${end}) *(cyc_fat *)${end} = cyc_within(${held[entry.pointsInto!]}, ${cell}); `,
    };
  }
  const width = emit.sizeOf((pointerAt(signed, index).to as PointerType).to);
  return {
    ...operand,
    before: (cursor) => `${cell} = cyc_text(${origin}, *(cyc_fat *)${cursor}, ${width}, ~(cyc_size)0); `,
    pass: () => `(void *)&${cell}`,
    finish: (cursor) => `*(cyc_fat *)${cursor} = cyc_within(*(cyc_fat *)${cursor}, ${cell}); `,
  };
}

/** A pointer to a struct that only the library can look inside. */
export function isHandle(type: Type): boolean {
  return type.kind === 'pointer' && type.form === 'thin' && type.to.kind === 'record' && !type.to.record.fields;
}

export function isStreamPointer(type: Type): boolean {
  return type.kind === 'pointer' && type.to.kind === 'record' && isStream(type.to.record);
}

/** An argument that is not fat, for a wrapper or for the library. */
export function thinOperand(signed: Signed, index: number): Operand {
  const { call, entry, at, origin } = signed;
  const [type, { valid, handle, closes }] = [call.instance.parameterTypes[index], entry.parameters[index]];
  const isMisfit = misfitOf(call, entry, index) !== undefined;
  const operand = isMisfit ? writtenOperand(signed, index) : plainOperand(call.args[index], signed);
  if (isMisfit && !valid) return operand;
  if (isStreamPointer(type)) return { ...operand, pass: (value) => `cyc_stream(${at}, ${value})` };
  if (valid === 'character') return { ...operand, code: `cyc_valid_character(${at}, ${operand.code})` };
  if (valid) return { ...operand, pass: (value) => `cyc_valid_${valid}(${origin}, ${value})` };
  if (closes) return { ...operand, pass: (value) => `cyc_close_handle(${origin}, ${value})` };
  if (!entry.stated || type.kind !== 'pointer') return operand;
  if (isHandle(type) || handle) return { ...operand, pass: (value) => `cyc_handle(${origin}, ${value})` };
  if (type.to.kind !== 'pointer' || type.to.to.kind !== 'record') return operand;
  return { ...operand, holds: true, finish: (cell) => `if (${cell}) cyc_open_handle(*(void **)${cell}); ` };
}

/** Adds the search for each buffer that a struct points to, among those that the function gave it. */
function withBuffers(signed: Signed, index: number, operand: Operand): Operand {
  const { call, entry, emit, origin } = signed;
  const { follows, extent } = entry.parameters[index];
  if ((follows !== 'buffers' && follows !== 'message') || misfitOf(call, entry, index)) return operand;
  const buffers: readonly Expression[] | undefined = followedBuffers(emit.unit, call, index, follows);
  if (!buffers) return operand;
  const known = emit.freshName();
  const stores = buffers.map((buffer, position) => `${known}[${position}] = ${emit.fat(buffer)}; `).join('');
  return {
    ...operand,
    holds: true,
    prepare: `cyc_fat ${known}[${buffers.length + 1}]; `,
    before: (value, held) => {
      const count = extent?.kind === 'reaches' ? `, ${sizeCode(signed, extent.count, held)}` : '';
      return `${stores}cyc_find_${follows}(${origin}, ${value}${count}, ${known}, ${buffers.length}); `;
    },
  };
}

function checkedOperand(signed: Signed, index: number): Operand {
  const { call, entry } = signed;
  const [type, { extent }] = [call.instance.parameterTypes[index], entry.parameters[index]];
  if (!isFat(type)) {
    const isCursor = type.kind === 'pointer' && isFat(type.to) && !misfitOf(call, entry, index);
    return isCursor ? cursorOperand(signed, index) : thinOperand(signed, index);
  }
  switch (extent?.kind) {
    case 'string':
      return textOperand(signed, index, extent);
    case 'vector':
      return vectorOperand(signed, index);
    case 'reaches':
    case 'writes':
    case 'bits':
      return countedOperand(signed, index, extent);
    case undefined:
      throw new Error(`nothing bounds argument ${index + 1} of ${entry.name}`);
  }
}

/** A fixed argument of a function that has no wrapper. */
export function markedOperand(signed: Signed, index: number): Operand {
  return withBuffers(signed, index, checkedOperand(signed, index));
}
