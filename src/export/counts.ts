// `numelts` and `valueof`. A C pointer carries no bounds, so a count must come from the text: the size of an array
// or an allocation, or a `tag_t`. A fat variable that is asked gets a companion that holds its count. For a parameter
// that is one more parameter, and each call is asked in turn.
import { keyOf } from '../rewrite/edits.js';
import { sizeOf } from '../types/layout.js';
import type { Program } from '../types/program.js';
import { asWritten, calledName, fieldType, isNullConstant } from '../types/query.js';
import type { CallExpression, Expression, FunctionDefinition, Variable } from '../types/tree.js';
import type { Count, Type } from '../types/type.js';
import { walk } from '../types/walk.js';
import { standsInBlock, type Body } from './body.js';
import { erase, spell } from './c-types.js';
import type { Rewrite } from './rewrite.js';
import { copyOf, freshName, outerSpan, parenthesised, separator, through, wordTokens } from './text.js';

function isTagOf(type: Type, count: Count): boolean {
  const own = type.kind === 'tag' ? type.count : undefined;
  return own?.kind === 'variable' && count.kind === 'variable' && own.variable === count.variable;
}

function valueOf(count: Count, { root, nodes }: Body, pointer?: Expression): string | undefined {
  if (count.kind === 'constant') return String(count.value);
  const bound = nodes.flatMap((node) => (node.kind === 'let' ? node.bindings.map(({ variable }) => variable) : []));
  const holder = [...(root.kind === 'function' ? root.type.parameters : []), ...bound].find(({ type }) =>
    isTagOf(type, count),
  );
  if (holder || pointer?.kind !== 'member') return holder?.name;
  const record = pointer.object.type;
  const sibling =
    record.kind === 'record' && record.record.fields?.find((field) => isTagOf(fieldType(record, field), count));
  return sibling ? copyOf(pointer)?.replace(/\w+(?=\)*$)/, sibling.name) : undefined;
}

function elementSize(type: Type): number | undefined {
  return type.kind === 'pointer' ? sizeOf(type.to) : undefined;
}

function allocatedCount(call: CallExpression): string | undefined {
  const factors = { malloc: 1, realloc: 1, rmalloc: 1, alloca: 1, calloc: 2, rcalloc: 2 };
  const taken = new Map(Object.entries(factors)).get(calledName(call)?.library?.intrinsic ?? '');
  const sizes = taken ? call.args.slice(-taken).map(copyOf) : [undefined];
  if (call.type.kind !== 'pointer' || !sizes.every((size) => size !== undefined)) return undefined;
  return `${sizes.map(parenthesised).join(' * ')} / sizeof(${spell(erase(call.type.to))})`;
}

export function translateCounts(out: Rewrite, program: Program, bodies: readonly Body[]): void {
  const companions = new Map<string, string | undefined>();

  /** The text that gives the number of elements that a pointer reaches, just before it is computed. */
  function countOf(e: Expression, body: Body): string | undefined {
    const { type } = e;
    if (isNullConstant(e)) return '0';
    if (type.kind !== 'pointer' || type.form === 'raw') return undefined;
    if (e.kind === 'decay' && e.operand.kind !== 'string') {
      const array = copyOf(e.operand);
      return array && `sizeof ${parenthesised(array)} / sizeof *${parenthesised(array)}`;
    }
    if (type.form === 'thin') {
      if (type.zeroterm && e.kind !== 'decay') return undefined;
      const [bound, pointer] = [valueOf(type.bound, body, e), copyOf(e)];
      return type.notNull ? bound : bound && pointer && `(${pointer} ? ${bound} : 0)`;
    }
    switch (e.kind) {
      case 'name':
        return companionOf(e.variable, body);
      case 'call':
        return allocatedCount(e);
      case 'new':
        if (e.value.kind === 'comprehension') return copyOf(e.value.count);
        return e.value.type.kind === 'array' ? e.value.type.length?.toString() : undefined;
      case 'convert':
        return elementSize(e.operand.type) === elementSize(type) ? countOf(e.operand, body) : undefined;
      case 'binary':
        if (e.operator === ',' || e.left.type.kind !== 'pointer') return undefined;
        return moved(countOf(e.left, body), e.operator === '+' ? '-' : '+', e.right);
      default:
        return undefined;
    }
  }

  function moved(count: string | undefined, sign: string, step: Expression): string | undefined {
    const distance = copyOf(step);
    return count && distance && `${count} ${sign} ${parenthesised(distance)}`;
  }

  function addParameter(fn: FunctionDefinition, position: number, name: string): boolean {
    const entity = program.entityOf(fn.variable);
    let mentions = 0;
    const count = (root: Parameters<typeof walk>[0]): void =>
      walk(
        root,
        (node) => void (mentions += Number(node.kind === 'name' && program.entityOf(node.variable) === entity)),
      );
    // Code in plain C, or a pointer to the function, would not pass the count.
    for (const caller of program.functions) if (!caller.dialect) count(caller);
    const calls = bodies.flatMap((body) => {
      count(body.root);
      const isOurs = (call: CallExpression): boolean => {
        const callee = calledName(call);
        return callee !== undefined && program.entityOf(callee.variable) === entity;
      };
      return body.nodes.flatMap((node) =>
        node.kind === 'call' && isOurs(node) ? [{ argument: node.args[position], body }] : [],
      );
    });
    if (!entity || fn.variable.name === 'main' || mentions > calls.length) return false;
    const counts = calls.map(({ argument, body }) => outerSpan(argument) && countOf(argument, body));
    const declared = entity.declarations.map(({ type }) => {
      const parameter = type.kind === 'function' && !type.alias ? type.parameters[position] : undefined;
      return parameter && outerSpan({ first: parameter.specifiers.first, last: parameter.declarator.last });
    });
    if (counts.includes(undefined) || !declared.every((span) => span !== undefined)) return false;
    for (const span of declared) out.wrap(span, 'count', '', `, unsigned ${name}`);
    calls.forEach(({ argument }, index) => out.wrap(outerSpan(argument)!, 'count', '', `, ${counts[index]}`));
    return true;
  }

  function addLocal(variable: Variable, name: string, body: Body): boolean {
    for (const node of body.nodes) {
      const own = node.kind === 'declaration' && node.variables.find((each) => each.variable === variable);
      if (!own || own.initialiser?.kind === 'list') continue;
      const [span, count] = [outerSpan(node), own.initialiser ? countOf(own.initialiser, body) : '0'];
      if (!span || !count || !standsInBlock(body, node)) return false;
      out.wrap(span, name, '', `${separator(node, span)}unsigned ${name} = ${count};`);
      return true;
    }
    return false;
  }

  function followWrites(variable: Variable, name: string, body: Body): boolean {
    return body.nodes.every((node) => {
      if (node.kind !== 'assign' && node.kind !== 'increment') return true;
      const target = node.kind === 'assign' ? node.target : node.operand;
      if (target.kind !== 'name' || target.variable !== variable) return true;
      let count: string | undefined;
      if (node.kind === 'increment') count = `${name} ${node.operator === '++' ? '-' : '+'} 1`;
      else
        count = node.operator ? moved(name, node.operator === '+' ? '-' : '+', node.value) : countOf(node.value, body);
      const span = outerSpan(node);
      if (span && count) out.wrap(span, 'count', `(${name} = ${count}, `, ')');
      return span && count;
    });
  }

  function companionOf(variable: Variable, body: Body): string | undefined {
    const key = keyOf(variable.token);
    const { root } = body;
    if (companions.has(key) || root.kind !== 'function' || variable.addressTaken) return companions.get(key);
    const name = freshName(`${variable.name}_count`, root);
    // Set first, as a recursive function asks for its own.
    companions.set(key, name);
    const position = root.type.parameters.indexOf(variable);
    const isDeclared =
      position >= 0
        ? addParameter(root, position, name)
        : variable.storage === 'automatic' && addLocal(variable, name, body);
    if (!isDeclared || !followWrites(variable, name, body)) companions.set(key, undefined);
    return companions.get(key);
  }

  for (const body of bodies) {
    for (const node of body.nodes) {
      if (node.kind !== 'numelts' && node.kind !== 'valueof') continue;
      const tokens = wordTokens(node);
      const count = node.kind === 'valueof' ? valueOf(node.count, body) : countOf(asWritten(node.operand), body);
      if (tokens && count) {
        const isUnsigned = /^[a-z_]\w*$/i.test(count);
        out.replace(
          through(tokens[0], tokens.at(-1)!),
          isUnsigned ? count : /^\d+$/.test(count) ? `${count}u` : `(unsigned)(${count})`,
        );
      } else {
        const hint = 'keep the length in a field or parameter of its own, and use that';
        out.refuse(node.first, 'a C pointer has no bounds, and nothing here holds this count', hint);
      }
    }
  }
}
