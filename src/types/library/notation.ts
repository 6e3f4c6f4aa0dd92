// The notation of signatures: a prototype in the dialect, with marks in double brackets after a parameter or after the
// parameter list. The marks become the facts of an entry, from which the lowering derives its checks. The types are
// left as text, because they can be read only in a unit that has included the library's headers.
import type { Followed, LibraryEntry, Parameter, Size, Validity } from './entry.js';

export class NotationError extends Error {
  /** `offset` counts from the start of the declaration. */
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

interface Mark {
  readonly word: string;
  readonly operand: string | undefined;
  readonly offset: number;
}

/** A parameter, or the result, as it is written. */
interface Slot {
  readonly text: string;
  readonly offset: number;
  readonly name: string;
  readonly isPointer: boolean;
  readonly isFat: boolean;
  readonly marks: readonly Mark[];
}

const PUBLIC_MARKS = {
  parameter: ['reaches', 'writes', 'string', 'vector', 'optional', 'kept', 'opaque', 'handle', 'closes'],
  result: ['into', 'reaches', 'allocates', 'opens', 'printf', 'scanf', 'noreturn'],
};

/** Marks for the C library's own table, which rest on support in the runtime. */
const TABLE_MARKS = {
  parameter: ['bits', 'copied', 'advances', 'handler', 'null', 'follows', 'valid'],
  result: ['returns', 'scatters'],
};

/** Takes the marks out, and leaves spaces so that every offset holds. */
function separateMarks(text: string): { plain: string; marks: Mark[] } {
  const marks: Mark[] = [];
  const plain = text.replace(/\[\[([^]*?)\]\]/g, (whole, list: string, offset: number) => {
    for (const item of list.split(',')) {
      const [, word, operand] = /^\s*(\w+)\s*(?:\(([^]*)\))?\s*$/.exec(item) ?? [];
      if (!word) throw new NotationError(`\`${item.trim()}\` is not a mark, such as \`reaches(size)\``, offset);
      marks.push({ word, operand, offset });
    }
    return whole.replace(/./g, ' ');
  });
  if (plain.includes('[[')) throw new NotationError('this `[[` has no `]]`', plain.indexOf('[['));
  return { plain, marks };
}

function slotOf(text: string, offset: number, marks: readonly Mark[]): Slot {
  const declarator = /\(([^()]*)\)/.exec(text)?.[1] ?? text;
  const stars = declarator.replace(/@(?:raw|zeroterm|nozeroterm)\b/g, '').match(/[*@?]/g) ?? [];
  const name = /(\w+)\s*$/.exec(declarator)?.[1] ?? '';
  return { text, offset, name, isPointer: stars.length > 0, isFat: stars.at(-1) === '?', marks };
}

/** The offsets of the parenthesis at `open`, of the commas between its parameters, and of its partner. */
function separators(plain: string, open: number): number[] {
  const found = [open];
  for (let at = open, depth = 0; at < plain.length; at++) {
    if (plain[at] === '(') depth++;
    else if (plain[at] === ',' && depth === 1) found.push(at);
    else if (plain[at] === ')' && --depth === 0) return [...found, at];
  }
  throw new NotationError('this `(` has no `)`', open);
}

function operandOf({ word, operand, offset }: Mark): string {
  if (operand?.trim()) return operand.trim();
  throw new NotationError(`\`${word}\` needs something in parentheses after it`, offset);
}

function indexOf(name: string | undefined, slots: readonly Slot[], isPointer: boolean, { offset }: Mark): number {
  const index = slots.findIndex((slot) => slot.name === name);
  if (index < 0) throw new NotationError(`there is no parameter named \`${name ?? ''}\``, offset);
  if (slots[index].isPointer === isPointer) return index;
  throw new NotationError(`\`${name}\` must be ${isPointer ? 'a pointer' : 'a number'} here`, offset);
}

/** size: product { "+" product }. product: factor { "*" factor }. factor: number | name | "*" name | "length(" name ")". */
function readSize(mark: Mark, slots: readonly Slot[]): Size {
  const text = operandOf(mark);
  const factor = (word: string): Size => {
    if (/^\d{1,15}$/.test(word)) return { kind: 'constant', value: Number(word) };
    const [, measured, star, name] = /^(?:length\((\w+)\)|(\*?)(\w+))$/.exec(word) ?? [];
    if (measured) return { kind: 'length', index: indexOf(measured, slots, true, mark) };
    if (name) return { kind: star ? 'stored' : 'argument', index: indexOf(name, slots, star !== '', mark) };
    const forms = 'numbers, parameters, `*parameter` and `length(parameter)`, joined by `+` and `*`';
    throw new NotationError(`\`${text}\` is not a size: write ${forms}`, mark.offset);
  };
  const join = (kind: 'sum' | 'product', parts: Size[]): Size => parts.reduce((left, right) => ({ kind, left, right }));
  const terms = text.replace(/\s+/g, '').split('+');
  return join(
    'sum',
    terms.map((term) => join('product', term.split(/(?<=[\w)])\*/).map(factor))),
  );
}

function parameterFact(mark: Mark, slots: readonly Slot[]): Partial<Parameter> {
  switch (mark.word) {
    case 'reaches':
    case 'writes':
    case 'bits':
      return { extent: { kind: mark.word, count: readSize(mark, slots) } };
    case 'string':
      return { extent: { kind: 'string', limit: mark.operand === undefined ? undefined : readSize(mark, slots) } };
    case 'vector':
      return { extent: { kind: 'vector' } };
    case 'follows':
      return { follows: operandOf(mark) as Followed };
    case 'valid':
      return { valid: operandOf(mark) as Validity };
    case 'null':
      return { nullOnly: true };
    default:
      return { [mark.word]: true };
  }
}

function resultFact(mark: Mark, slots: readonly Slot[]): Partial<LibraryEntry> {
  switch (mark.word) {
    case 'into':
      return { pointsInto: indexOf(operandOf(mark), slots, true, mark) };
    case 'returns':
      return { pointsInto: indexOf(operandOf(mark), slots, true, mark), returnsArgument: true };
    case 'reaches':
      return { resultCount: readSize(mark, slots) };
    case 'printf':
    case 'scanf':
      return { intrinsic: mark.word };
    case 'noreturn':
      return { noReturn: true };
    default:
      return { [mark.word]: true };
  }
}

function isReadString({ text }: Slot): boolean {
  return /^\s*(?:const (?:char|wchar_t)|(?:char|wchar_t) const)\s*\?[^?*@]*$/.test(text);
}

function known(slot: Slot, place: keyof typeof PUBLIC_MARKS, isStated: boolean): readonly Mark[] {
  const words = [...PUBLIC_MARKS[place], ...(isStated ? [] : TABLE_MARKS[place])];
  const unknown = slot.marks.find(({ word }) => !words.includes(word));
  if (!unknown) return slot.marks;
  const where = place === 'result' ? 'after the parameters' : 'on a parameter';
  throw new NotationError(`\`${unknown.word}\` is not a mark ${where}. Those are ${words.join(', ')}`, unknown.offset);
}

/** An entry, with the text that each of its parts came from. */
export interface Notation {
  readonly entry: LibraryEntry;
  readonly result: Slot;
  readonly slots: readonly Slot[];
  readonly variadic: boolean;
  /** The offset just after the parameter list. */
  readonly end: number;
}

/** Reads one prototype, without its `;`. */
export function readNotation(text: string, isStated: boolean): Notation {
  const { plain, marks } = separateMarks(text);
  const attribute = /^\s*__attribute__\S*/.exec(plain)?.[0].length ?? 0;
  const open = plain.indexOf('(', attribute);
  const between = (start: number, end: number): Mark[] => marks.filter(({ offset }) => start <= offset && offset < end);
  const cuts = open < 0 ? [] : separators(plain, open);
  const outside = [...between(0, open), ...between(cuts.at(-1) ?? 0, Infinity)];
  const result = slotOf(plain.slice(attribute, Math.max(open, 0)), text.search(/\S/), outside);
  if (!result.name) throw new NotationError('expected a prototype, such as `int close(int fd);`', result.offset);

  const written = cuts.slice(1).map((end, index) => {
    const part = plain.slice(cuts[index] + 1, end);
    return slotOf(part, cuts[index] + 1 + Math.max(part.search(/\S/), 0), between(cuts[index], end));
  });
  const slots = written.filter((slot) => !/^\s*(?:void|\.\.\.)?\s*$/.test(slot.text));
  const parameters = slots.map((slot) =>
    known(slot, 'parameter', isStated).reduce<Parameter>(
      (facts, mark) => ({ ...facts, ...parameterFact(mark, slots) }),
      {
        name: slot.name,
        ...(isReadString(slot) && { extent: { kind: 'string' } }),
      },
    ),
  );
  const kept = parameters.findIndex((parameter) => parameter.kept);
  const entry = known(result, 'result', isStated).reduce<LibraryEntry>(
    (facts, mark) => ({ ...facts, ...resultFact(mark, slots) }),
    {
      name: result.name,
      signature: `${plain};`,
      parameters,
      keeps: kept < 0 ? undefined : kept,
    },
  );
  return { entry, result, slots, variadic: written.at(-1)?.text.trim() === '...', end: cuts[cuts.length - 1] + 1 };
}
