// Variables, and what their types may mention.
import { heap } from '../types/build.js';
import { lengthsIn, lengthsOfVariable } from '../types/evaluated.js';
import { isVariableLength, isVariablyModified, isZeroable } from '../types/query.js';
import type { Declaration, Variable } from '../types/tree.js';
import type { Term, TypeVariable } from '../types/type.js';
import { declarationFault } from './attributes.js';
import { checkAll } from './expression.js';
import { checkInitialiser } from './initialiser.js';
import { checkWellFormed, holdsStream, isAbstract, streamFault, unknownSize } from './kinds.js';
import { forEachMention } from './mentions.js';
import { checkRedeclaration } from './redeclaration.js';
import { lockNameFault } from './sharing.js';
import type { Checker, Fault } from './state.js';
import { quote, replaceStar, showType, showVariable } from '../types/wording.js';
import { checkStaticValue } from './statics.js';

/** A variable's type may mention only what is in scope for as long as the variable is. */
export function holdVariable(checker: Checker, variable: Variable): void {
  const { scopes, regions, names } = checker;
  const scope = scopes.current;
  if (!scope) return;
  let isReported = false;
  const requireVisible = (mentioned: TypeVariable): void => {
    if (isReported || scopes.isVisible(mentioned, scope)) return;
    isReported = true;
    checker.report(variable.token, {
      code: 'region/out-of-scope',
      message: `the type of ${quote(variable.name)} depends on ${showVariable(mentioned, 'a hidden type')}, which has no meaning where ${quote(variable.name)} is declared`,
      hint: `declare ${quote(variable.name)} after the \`let\` or \`region\` that introduces it`,
    });
  };
  const { unsafe } = checker;
  forEachMention(variable.type, (mention, role) => {
    if (mention.kind === 'unknown' && role === 'region') regions.hold(mention, variable, scope);
    else if (!unsafe) {
      checker.deferred.push(() => {
        const solved = names.find(mention);
        if (solved.kind === 'variable') requireVisible(solved.variable);
      });
    }
  });
}

/** One object serves every call, so it cannot have a type that each call chooses afresh. */
function checkStaticType(checker: Checker, variable: Variable): void {
  const { name, token } = variable;
  if (isVariablyModified(variable.type)) {
    checker.report(token, {
      code: 'type/polymorphic-static',
      message: `${quote(name)} outlasts every call, so its type cannot have a length that each call computes`,
      hint: 'point to the elements with `?`',
    });
  }
  let chosen: TypeVariable | undefined;
  const demand = { at: variable.declarator, purpose: { kind: 'initialiser', name, token } } as const;
  forEachMention(variable.type, (mention, role) => {
    if (mention.kind === 'variable') chosen ??= mention.variable;
    else if (role === 'region') checker.regions.require(mention, heap, demand);
    else checker.deferred.push(() => reportChosen(checker, variable, checker.names.find(mention)));
  });
  if (chosen) reportChosen(checker, variable, { kind: 'variable', variable: chosen });
}

function reportChosen(checker: Checker, { name, token }: Variable, term: Term): void {
  if (term.kind !== 'variable') return;
  checker.report(token, {
    code: 'type/polymorphic-static',
    message: `${quote(name)} outlasts every call, so its type cannot depend on ${showVariable(term.variable)}`,
    hint: 'give it one fixed type, with `H for its regions',
  });
}

function isInitialisedElsewhere({ unit }: Checker, { redeclarations }: Variable): boolean {
  return (
    redeclarations.length > 1 &&
    unit.declarations.some(
      (other) =>
        other.kind === 'declaration' &&
        other.variables.some(({ variable, initialiser }) => initialiser && redeclarations.includes(variable)),
    )
  );
}

function missingValueFault({ name, type }: Variable): Fault {
  return {
    code: 'init/no-zero',
    message: `${quote(name)} starts as all zeros, which ${showType(type)} does not allow`,
    hint: type.kind === 'pointer' ? 'give it an initialiser, or declare it with `*`' : 'give it an initialiser',
    fix: type.kind === 'pointer' ? replaceStar(type, '*') : undefined,
  };
}

function objectFault(checker: Checker, variable: Variable): Fault | undefined {
  if (isAbstract(variable.type)) return unknownSize(variable.type, 'a variable');
  if (checker.unsafe) return undefined;
  if (variable.defines && holdsStream(variable.type)) return streamFault;
  if (variable.name === 'main' && variable.linkage === 'external' && variable.type.kind !== 'function') {
    return { code: 'type/main', message: 'the system calls `main`, so it must be a function', hint: 'rename it' };
  }
  return declarationFault(variable) ?? lockNameFault(variable);
}

/** Judges a declared name's type, and says whether all was well. */
export function checkVariable(checker: Checker, variable: Variable): boolean {
  const fault = objectFault(checker, variable);
  if (fault) checker.report(variable.token, fault);
  return !fault && checkWellFormed(checker, variable.type, variable.token);
}

export function checkDeclaration(checker: Checker, declaration: Declaration): void {
  for (const { type, token } of declaration.typedefs) {
    checkAll(checker, lengthsIn(type));
    checkWellFormed(checker, type, token);
  }
  for (const { variable, initialiser } of declaration.variables) {
    const { name, token, type, storage } = variable;
    checkRedeclaration(checker, variable);
    if (!checkVariable(checker, variable) || type.kind === 'function') continue;
    checkAll(checker, lengthsOfVariable(variable));
    if (isVariableLength(type)) checker.scopes.open('array', variable.declarator);
    if (storage === 'automatic') holdVariable(checker, variable);
    else if (!checker.unsafe) {
      checkStaticType(checker, variable);
      if (variable.defines && !initialiser && !isZeroable(type) && !isInitialisedElsewhere(checker, variable)) {
        checker.report(token, missingValueFault(variable));
      }
    }
    if (!initialiser) continue;
    const { length: errors } = checker.errors;
    checker.constant = storage !== 'automatic';
    checkInitialiser(checker, initialiser, type, { kind: 'initialiser', name, token });
    if (checker.constant && !checker.unsafe && checker.errors.length === errors) checkStaticValue(checker, initialiser);
    checker.constant = false;
  }
}
