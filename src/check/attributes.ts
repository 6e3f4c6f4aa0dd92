// GNU attributes that make a name mean something other than its declaration says.
import { effectOf, elementOf } from '../flow/locks/declared.js';
import type { Token } from '../source/token.js';
import { isArithmetic } from '../types/arithmetic.js';
import { isDisruptive, standingOf, type WrittenAttribute, writtenAttributes } from '../types/attributes.js';
import { isPlainBits } from '../types/conversion.js';
import { attributesOf, uncheckedAttribute, uncheckedPragma } from '../types/hazards.js';
import { pragmasOf } from '../types/pragmas.js';
import type { TranslationUnit, Variable } from '../types/tree.js';
import type { FunctionType } from '../types/type.js';
import type { Fault } from './state.js';
import { quote, spanOf } from '../types/wording.js';

export function useFault(variable: Variable): Fault | undefined {
  const attribute = uncheckedAttribute(variable);
  if (!attribute) return undefined;
  const risk = attribute.name === 'weak' ? 'may not exist' : 'may stand for something of another type';
  return {
    code: 'unsafe/attribute',
    message: `${quote(variable.name)} is declared with ${quote(attribute.name)}, so it ${risk}`,
    hint: 'use it in an `@unsafe` block',
    related: [{ at: spanOf(attribute), message: 'the attribute is here' }],
  };
}

/** Attributes that make the compiler call a function, with arguments that nobody checks. */
export function declarationFault(variable: Variable): Fault | undefined {
  const { name, type } = variable;
  if (name.startsWith('__builtin_')) {
    const message = `the compiler has its own meaning for ${quote(name)}, whatever this declares`;
    return { code: 'unsafe/attribute', message, hint: 'choose another name' };
  }
  if (isMisplaced(variable)) {
    const message = `the section of ${quote(name)} does not let it be ${type.kind === 'function' ? 'run' : 'written'}`;
    return { code: 'unsafe/attribute', message, hint: 'put functions under `.text`, and variables under `.data`' };
  }
  const takesPointer = type.kind === 'function' && !isCallableBlind(type);
  const attribute = attributesOf(variable).find(
    (each) => each.name === 'cleanup' || (takesPointer && ['constructor', 'destructor'].includes(each.name)),
  );
  if (!attribute) return undefined;
  return {
    code: 'unsafe/attribute',
    message: `the attribute ${quote(attribute.name)} on ${quote(name)} makes a call whose arguments are not checked`,
    hint:
      attribute.name === 'cleanup' ? 'call the function yourself, or use `@unsafe`' : 'declare it as `void f(void)`',
  };
}

/** The standard sections have fixed permissions. */
function isMisplaced(variable: Variable): boolean {
  const section = attributesOf(variable).find(({ name }) => name === 'section');
  const family = /^"\.(text|rodata|data|bss)\b/.exec(section?.args[0]?.[0]?.text ?? '')?.[1];
  if (!family) return false;
  if (variable.type.kind === 'function') return family !== 'text';
  return (family === 'text' || family === 'rodata') && !elementOf(variable.type).isConst;
}

/** Whether a call that knows nothing of the type is harmless. A struct result is stored through a hidden argument. */
function isCallableBlind(type: FunctionType): boolean {
  const isSimple = type.result.kind === 'void' || isArithmetic(type.result);
  return isSimple && type.parameterTypes.every(isPlainBits) && effectOf(type).length === 0;
}

export function pragmaFault(unit: TranslationUnit, variable: Variable): Fault | undefined {
  const pragma = uncheckedPragma(unit, variable);
  if (!pragma) return undefined;
  return {
    code: 'unsafe/pragma',
    message: `a pragma says that ${quote(variable.name)} may not exist, or may stand for something of another type`,
    hint: 'use it in an `@unsafe` block',
    related: [{ at: spanOf(pragma.token), message: 'the pragma is here' }],
  };
}

/** The attributes that have a rule at their declaration, or at each use of its name. */
function judgedElsewhere({ written }: TranslationUnit): Set<Token> {
  const judged = new Set<Token>();
  for (const { variable } of written.declarators) {
    if (!variable) continue;
    for (const { name, first } of attributesOf(variable)) {
      const isOnlyName = !variable.defines || ['alias', 'weakref', 'ifunc', 'naked'].includes(name);
      if (name === 'cleanup' || (variable.storage === 'static' && isOnlyName)) judged.add(first);
    }
  }
  return judged;
}

/** An enum's size follows from its constants and `packed` alone. */
function resizesEnum({ name, after }: WrittenAttribute): boolean {
  return (name === 'mode' && after?.text === '}') || (['mode', 'aligned'].includes(name) && after?.text === 'enum');
}

export interface DirectiveFault {
  readonly token: Token;
  readonly fault: Fault;
  /** A warning does not stop the build. */
  readonly severity: 'error' | 'warning';
}

/** The attributes and pragmas of the unit's dialect files that are not on the lists of what is understood. */
export function directiveFaults(unit: TranslationUnit): DirectiveFault[] {
  const strange = writtenAttributes(unit).filter((each) => standingOf(each) !== 'understood' || resizesEnum(each));
  const judged = strange.length > 0 ? judgedElsewhere(unit) : undefined;
  const faults = strange.flatMap((attribute): DirectiveFault[] => {
    const { name, first } = attribute;
    const severity = isDisruptive(attribute) || resizesEnum(attribute) ? 'error' : 'warning';
    if (severity === 'error' && judged?.has(first)) return [];
    const message = `the checker does not know what the attribute ${quote(name)} does here`;
    const hint = 'remove it, or move this to an `@unsafe` function or an unported file';
    return [{ token: first, severity, fault: { code: 'unsafe/attribute', message, hint } }];
  });
  for (const { kind, token } of pragmasOf(unit)) {
    if (kind === 'unknown') {
      const message = 'the checker does not know what this pragma does';
      const hint = 'remove it, or move what it applies to into an unported file';
      faults.push({ token, severity: 'error', fault: { code: 'unsafe/pragma', message, hint } });
    } else if (kind === 'parallel') {
      const message = 'with `-fopenmp` this runs in threads, and on copies of variables, that the checker does not see';
      faults.push({
        token,
        severity: 'warning',
        fault: { code: 'unsafe/pragma', message, hint: 'put it in `@unsafe`' },
      });
    }
  }
  return faults;
}
