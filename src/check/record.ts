// Definitions of structs and unions.
import { constantValue } from '../types/constant.js';
import { isMisaligned } from '../types/hazards.js';
import { holdsSafePointer, isVariablyModified } from '../types/query.js';
import type { Expression } from '../types/tree.js';
import type { Field, RecordDefinition } from '../types/type.js';
import { checkWellFormed, holdsStream, isAbstract, streamFault, unknownSize } from './kinds.js';
import { forEachMention } from './mentions.js';
import { walk } from '../types/walk.js';
import { lockNameFault } from './sharing.js';
import type { Checker, Fault } from './state.js';
import { quote, showRecord, showType, showVariable, spanOf } from '../types/wording.js';

function fieldFault(record: RecordDefinition, field: Field): Fault | undefined {
  const { name, type } = field;
  if (holdsSafePointer(type) && (isMisaligned(field) || field.bitWidth !== undefined)) {
    return {
      code: 'type/packed',
      message: `${quote(name)} has type ${showType(type)}, which must be stored whole and aligned`,
      hint: 'do not pack it, or declare its pointers `*@raw`',
    };
  }
  if (isAbstract(type)) return unknownSize(type, 'a field');
  if (holdsStream(type)) return streamFault;
  let stray: string | undefined;
  forEachMention(type, (mention) => {
    if (mention.kind === 'unknown') stray = 'a region of the function around it';
    else if (![...record.parameters, ...record.existentials].includes(mention.variable)) {
      stray = showVariable(mention.variable);
    }
  });
  if (!stray) return undefined;
  return {
    code: 'region/out-of-scope',
    message: `the type of ${quote(name)} mentions ${stray}, which is not a parameter of ${showRecord(record)}`,
    hint: `make it one, as in ${quote(`${record.keyword} ${record.tag ?? 'S'}<\`a>`)}`,
  };
}

function safeFieldFault(field: Field): Fault | undefined {
  if (!isVariablyModified(field.type)) return lockNameFault(field);
  return {
    code: 'unsafe/hidden-length',
    message: `the length in the type of ${quote(field.name)} runs as part of a struct, where it cannot be checked`,
    hint: 'declare the field with `?`, and allocate its elements',
  };
}

/** The truth of a condition when its one tag has this value. Absent for a condition of any other form. */
function evaluate(condition: Expression, tag: bigint): boolean | undefined {
  if (condition.kind === 'unary' && condition.operator === '!') {
    const inner = evaluate(condition.operand, tag);
    return inner === undefined ? undefined : !inner;
  }
  if (condition.kind !== 'binary') return undefined;
  const { operator } = condition;
  if (operator === '&&' || operator === '||') {
    const [left, right] = [evaluate(condition.left, tag), evaluate(condition.right, tag)];
    if (left === undefined || right === undefined) return undefined;
    return operator === '&&' ? left && right : left || right;
  }
  const [left, right] = [condition.left, condition.right].map((side) =>
    side.kind === 'valueof' ? tag : constantValue(side),
  );
  if (left === undefined || right === undefined || left < 0n || right < 0n) return undefined;
  const verdicts: Partial<Record<string, boolean>> = {
    '==': left === right,
    '!=': left !== right,
    '<': left < right,
    '<=': left <= right,
    '>': left > right,
    '>=': left >= right,
  };
  return verdicts[operator];
}

/** Comparisons with constants change their truth only next to a constant, so these values stand for all. */
function tellingValues(conditions: readonly Expression[]): { values: bigint[]; tags: number } {
  const values = new Set([0n]);
  const tags = new Set<unknown>();
  for (const condition of conditions) {
    walk(condition, (node) => {
      if (node.kind === 'valueof') tags.add(node.count.kind === 'variable' ? node.count.variable : node);
      if (node.kind !== 'binary') return;
      for (const value of [constantValue(node.left), constantValue(node.right)]) {
        if (value !== undefined && value >= 0n) values.add(value).add(value + 1n);
      }
    });
  }
  return { values: [...values], tags: tags.size };
}

/** At most one member may be readable for each value of the tag, or one could be read as another. */
function checkConditions(checker: Checker, record: RecordDefinition, fields: readonly Field[]): void {
  const { values, tags } = tellingValues(fields.flatMap(({ requires }) => requires ?? []));
  const chosen = new Map<bigint, Field>();
  // A call would pass any member for the whole, whatever the tag.
  const isTransparent = record.attributes.some(({ name }) => name === 'transparent_union');
  for (const field of fields) {
    const { name, token, requires } = field;
    const verdicts = values.map((value) => requires && evaluate(requires, value));
    if (record.keyword !== 'union' || record.tagged || isTransparent || tags > 1 || verdicts.includes(undefined)) {
      return checker.report(token, {
        code: 'union/overlap',
        message: `nothing shows that ${quote(name)} and the other members of ${showRecord(record)} exclude each other`,
        hint: 'give every member of an untagged union a `@requires` that compares the same one tag with constants',
      });
    }
    for (const value of values.filter((_, index) => verdicts[index])) {
      const other = chosen.get(value);
      if (other) {
        return checker.report(token, {
          code: 'union/overlap',
          message: `when the tag is ${value}, both ${quote(other.name)} and ${quote(name)} could be read`,
          hint: 'give each member its own values of the tag',
          related: [{ at: spanOf(other.token), message: `${quote(other.name)} is declared here` }],
        });
      }
      chosen.set(value, field);
    }
  }
}

export function checkRecord(checker: Checker, record: RecordDefinition): void {
  const { fields = [] } = record;
  for (const field of fields) {
    const fault = fieldFault(record, field) ?? (checker.unsafe ? undefined : safeFieldFault(field));
    if (fault) checker.report(field.token, fault);
    else checkWellFormed(checker, field.type, field.token);
  }
  if (fields.some(({ requires }) => requires)) checkConditions(checker, record, fields);
}
