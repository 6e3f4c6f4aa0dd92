// Function definitions: the prologue, and a new heading where callers pass other types than the body has.
import { isVariableLength } from '../types/query.js';
import type { FunctionDefinition, Variable } from '../types/tree.js';
import type { FunctionType, Type } from '../types/type.js';
import { abiType, isMain, linkName } from './abi.js';
import { derivesFrom, isFat } from './c-types.js';
import { commaList } from './code.js';
import type { Lowering } from './context.js';
import { adapt, convertCode } from './conversions.js';
import { captureCount } from './counts.js';
import { storageSpecifiers } from './declarators.js';
import type { Code } from './emitter.js';
import { nameLengths, runParameterLengths } from './lengths.js';
import { onReturn } from './statements.js';

/** A parameter as the body sees it, from the argument `passed`. */
function receive(lowering: Lowering, fn: FunctionDefinition, parameter: Variable, passed: Code, type: Type): Code {
  const own = parameter.type;
  const at = parameter.declarator;
  if (!isMain(fn.variable) || own.kind !== 'pointer' || !derivesFrom(own, isFat)) {
    return adapt(lowering, passed, type, own, at);
  }
  const hidesTerminator = isFat(own.to) && own.to.zeroterm && !own.to.to.isConst;
  const form = hidesTerminator ? 2 : Number(isFat(own.to));
  const strings = `cyc_arguments((char **)${passed}, ${form}, ${lowering.where(at)})`;
  return convertCode(lowering, strings, { ...own, form: 'fat' }, own, at);
}

function patchHeading(lowering: Lowering, fn: FunctionDefinition, abi: FunctionType): void {
  const { patches, types } = lowering;
  const { variable, type } = fn;
  patches.addRun(patches.indexOf(fn.first), patches.indexOf(fn.body.first), () => {
    const passed = abi.prototyped
      ? abi.parameterTypes
      : type.parameters.map((own, index) => abi.parameterTypes[index] ?? own.type);
    const declared = passed.map((passedType, index) => {
      const name = lowering.freshName();
      const parameter = type.parameters.at(index);
      if (parameter?.name) {
        const received = receive(lowering, fn, parameter, name, passedType);
        lowering.prologue.push(`${types.print(parameter.type)} ${parameter.name} = ${received};`);
      }
      return `${types.value(passedType)} ${name}`;
    });
    const parameters = commaList(abi.variadic ? [...declared, '...'] : declared) || 'void';
    const specifiers = `${storageSpecifiers(lowering, variable.specifiers)} ${types.value(abi.result)}`;
    return `${specifiers} ${patches.verbatim(variable.token)}(${parameters})`;
  });
}

function lowerBody(lowering: Lowering, { body, type }: FunctionDefinition, lengths: Code): Code {
  const { patches, prologue } = lowering;
  lowering.counts.clear();
  prologue.unshift(lengths);
  for (const parameter of type.parameters) {
    prologue.push(captureCount(lowering, parameter), runParameterLengths(lowering, parameter));
  }
  let start = patches.indexOf(body.first) + 1;
  // Local labels must be declared first.
  while (patches.tokens[start].text === '__label__') while (patches.tokens[start++].text !== ';');
  const statements = patches.copyRun(start, patches.indexOf(body.last));
  const end = { first: body.last, last: body.last };
  const opening = patches.copyRun(patches.indexOf(body.first), start) + prologue.splice(0).join(' ');
  return opening + statements + onReturn(lowering, end, false) + patches.verbatim(body.last);
}

/** gcc's pragma renames only a function that it has seen declared. A prototype would change what `inline` means. */
function needsPrototype(lowering: Lowering, { variable, first, type }: FunctionDefinition): boolean {
  if (variable.redeclarations[0] !== variable || !linkName(lowering, variable)) return false;
  const { patches } = lowering;
  const specifiers = patches.tokens.slice(patches.indexOf(first), patches.indexOf(variable.token));
  return !specifiers.some(({ text }) => /^_*inline_*$/.test(text)) && !derivesFrom(type, isVariableLength);
}

export function patchFunction(lowering: Lowering, fn: FunctionDefinition): void {
  const { patches, types } = lowering;
  const { variable } = fn;
  const abi = abiType(lowering, variable) as FunctionType;
  const unsafe = !fn.dialect || fn.unsafe !== undefined;
  patches.add(fn, (original) => {
    if (needsPrototype(lowering, fn)) lowering.hoisted.push(`extern ${types.print(abi)} ${variable.name};`);
    return lowering.inMode({ within: fn, unsafe }, original);
  });
  const passesOtherTypes = abi.parameterTypes.some(
    (type, index) => isFat(type) !== isFat(fn.type.parameterTypes[index] ?? type),
  );
  if (!types.same(abi, variable.type) || passesOtherTypes) patchHeading(lowering, fn, abi);
  const lengths = nameLengths(lowering, fn);
  patches.add(fn.body, () => lowering.inMode({ constant: false }, () => lowerBody(lowering, fn, lengths)));
}
