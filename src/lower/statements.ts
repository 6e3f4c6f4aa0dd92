// Finds the outermost expressions and the dialect's own statements, and patches them. All else is copied.
import { attributesOf, saysNoReturn } from '../flow/calls.js';
import { reliesOnDeclaration } from '../flow/skipped.js';
import { constantValue } from '../types/constant.js';
import { holding, isVariableLength, isVariablyModified } from '../types/query.js';
import type {
  Declaration,
  Expression,
  ExternalDeclaration,
  ForStatement,
  LetStatement,
  Node,
  Specifiers,
} from '../types/tree.js';
import type { FunctionType } from '../types/type.js';
import { walk } from '../types/walk.js';
import { abiType } from './abi.js';
import { isFat } from './c-types.js';
import type { Lowering } from './context.js';
import { adapt, valueAs } from './conversions.js';
import { captureCount } from './counts.js';
import type { Code } from './emitter.js';
import { exactly, expression, plain, scalar, value } from './expressions.js';
import { lowerInitialiser } from './initialisers.js';
import { nonNull, typedPlace } from './places.js';

/** Such a variable is never left uninitialised: its tags and hidden terminators must be right from the start. */
const hasHiddenState = holding((type) => (type.kind === 'record' && type.record.tagged) || reliesOnDeclaration(type));

function patchExpression(lowering: Lowering, node: Expression | undefined, lower = expression): void {
  if (node) lowering.patches.add(node, () => lower(lowering, node));
}

function asConstant(lowering: Lowering, node: Expression): Code {
  return lowering.inMode({ constant: true }, () => expression(lowering, node));
}

/** An expression inside a type: the operand of `typeof`, a bit width, the length of an array. */
export function patchDetached(lowering: Lowering, node: Expression): void {
  patchExpression(lowering, node, constantValue(node) === undefined ? inType : asConstant);
}

/** The operand of `typeof` must keep its type, and runs only if the size of that varies. */
function inType(lowering: Lowering, node: Expression): Code {
  const isLength = node.type.kind === 'integer' && node.type.name !== 'bool';
  const constant = lowering.mode.constant || !(isLength || isVariablyModified(node.type));
  return lowering.inMode({ constant }, () => exactly(lowering, node));
}

function patchDeclaration(lowering: Lowering, declaration: Declaration): void {
  const { patches } = lowering;
  for (const { variable, initialiser } of declaration.variables) {
    const isAutomatic = variable.storage === 'automatic';
    if (initialiser) {
      const constant = (): boolean => !isAutomatic || lowering.mode.constant;
      const takesType = variable.specifiers.typeToken?.text === '__auto_type' && variable.type.kind === 'integer';
      const lower = (): Code =>
        takesType && initialiser.kind !== 'list'
          ? exactly(lowering, initialiser)
          : lowerInitialiser(lowering, initialiser, abiType(lowering, variable));
      patches.add(initialiser, () => lowering.inMode({ constant: constant() }, lower));
    } else if (isAutomatic && hasHiddenState(variable.type)) {
      let end = patches.indexOf(variable.declarator.last) + 1;
      while (!/^[,;]$/.test(patches.tokens[end].text)) end = patches.afterGroup(end);
      const { name, type } = variable;
      const cleared = `__builtin_memset(${name}, 0, sizeof ${name})`;
      const code = isVariableLength(type) ? `, *${lowering.freshName()} = ${cleared}` : ' = {0}';
      patches.addRun(end, end + 1, (original) => code + original());
    }
  }
}

/** A declaration that was split in two no longer fits in the heading of its loop. */
function patchSplitLoop({ patches }: Lowering, loop: ForStatement, init: Declaration): void {
  const end = patches.indexOf(init.last) + (init.last.text === ';' ? 1 : 2);
  patches.add(loop, () => {
    const declarations = patches.copyRun(patches.indexOf(init.first), end);
    return `{ ${declarations} ${patches.verbatim(loop.first)} (; ${patches.copyRun(end, patches.indexOf(loop.last) + 1)} }`;
  });
}

function lowerLet(lowering: Lowering, { bindings, value: source }: LetStatement): Code {
  const { types, patches } = lowering;
  const copy = lowering.freshName();
  let code = `; ${types.value(source.type)} ${copy} = ${value(lowering, source)};`;
  for (const { field, variable } of bindings) {
    const [part, type] = field ? [`${copy}.${field.name}`, field.type] : [copy, source.type];
    const isFlag = type.kind === 'integer' && type.name === 'bool' && field && field.bitWidth === undefined;
    if (isFlag) code += `cyc_mend_bool((void *)&${part}); `;
    const declared = `${types.print(variable.type)} ${patches.verbatim(variable.token)}`;
    code +=
      type.kind === 'array'
        ? `${declared}; __builtin_memcpy((void *)${variable.name}, ${part}, sizeof ${part});`
        : `${declared} = ${adapt(lowering, part, type, variable.type, source)}; `;
    code += captureCount(lowering, variable);
  }
  return code;
}

function lowerReturn(lowering: Lowering, result: Expression): Code {
  const { type, variable } = lowering.mode.within!;
  const abi = abiType(lowering, variable) as FunctionType;
  return lowering.types.same(abi.result, type.result)
    ? expression(lowering, result)
    : valueAs(lowering, result, abi.result);
}

/** What must happen where a function returns, if anything. Callers trust `noreturn`, and a result's hidden terminators. */
export function onReturn(lowering: Lowering, node: Node, hasValue: boolean): Code {
  const { variable, dialect, type } = lowering.mode.within!;
  if (dialect && saysNoReturn(attributesOf(variable))) {
    return `cyc_fail(${lowering.where(node)}, "return from a function that is declared noreturn");`;
  }
  return !hasValue && hasHiddenState(type.result) ? `return (${lowering.types.value(type.result)}){0};` : '';
}

function lockOf(lowering: Lowering, lock: Expression): Code {
  return isFat(lock.type)
    ? `cyc_at(${value(lowering, lock)}, 0, ${lowering.types.sizeOf(lock.type.to)}, ${lowering.where(lock)})`
    : nonNull(lowering, lock, lock);
}

/** `split` holds the specifiers of the declarations that became several. */
export function patchStatements(
  lowering: Lowering,
  root: ExternalDeclaration | Expression,
  split: ReadonlySet<Specifiers>,
): void {
  const { patches } = lowering;
  if (root.kind === 'other') return;
  walk(root, (node) => {
    switch (node.kind) {
      case 'declaration':
        return patchDeclaration(lowering, node);
      case 'block':
        if (node.unsafe) patches.add(node, (original) => lowering.inMode({ unsafe: true }, original));
        return;
      case 'expression':
        return patchExpression(lowering, node.expression);
      case 'switch':
        return patchExpression(lowering, node.test);
      case 'if':
      case 'while':
      case 'do':
        return patchExpression(lowering, node.test, scalar);
      case 'for':
        if (node.init?.kind !== 'declaration') patchExpression(lowering, node.init);
        else if (split.has(node.init.specifiers)) patchSplitLoop(lowering, node, node.init);
        patchExpression(lowering, node.test, scalar);
        return patchExpression(lowering, node.step);
      case 'case':
        patchExpression(lowering, node.value, asConstant);
        return patchExpression(lowering, node.through, asConstant);
      case 'return':
        patches.add(node, (original) => {
          const instead = onReturn(lowering, node, node.value !== undefined);
          return instead ? `{ ${instead} }` : original();
        });
        return patchExpression(lowering, node.value, lowerReturn);
      case 'computed-goto':
        return patchExpression(lowering, node.target, plain);
      case 'asm':
        for (const output of node.outputs) patches.add(output, () => typedPlace(lowering, output, 'address'));
        for (const input of node.inputs) patchExpression(lowering, input, scalar);
        return;
      case 'fallthru':
        return patches.add(node, (original) => (node.first.text === 'fallthru' ? ';' : original()));
      case 'let':
        return patches.add(node, () => lowerLet(lowering, node));
      case 'region':
        return patches.add(node, () => {
          const arena = lowering.freshName();
          const declaration = `cyc_region ${arena} __attribute__((__cleanup__(cyc_region_end))) = {0}`;
          return `; ${declaration}; cyc_region *${node.handle.name} = &${arena};`;
        });
      case 'sync':
        return patches.add(node, () => {
          const held = `void *${lowering.freshName()} __attribute__((__cleanup__(cyc_unlock)))`;
          const lock = `cyc_lock(${lockOf(lowering, node.lock)}, ${lowering.where(node)})`;
          return `{ ${held} = ${lock}; ${patches.copy(node.body)} }`;
        });
      default:
        return;
    }
  });
}
