import { typedefNames } from '../flow/locks/operations.js';
import { isPlainBits } from '../types/conversion.js';
import { bind, substituteOutlives } from '../types/substitute.js';
import { one, variableType } from '../types/build.js';
import type { Block, Expression, ForStatement, LetStatement, Statement } from '../types/tree.js';
import { checkDeclaration, holdVariable } from './declaration.js';
import { checkExpression, checkTest, checkValue, requireUnsafe } from './expression.js';
import { regionsOf } from './mentions.js';
import { reaches } from './relate.js';
import type { Checker } from './state.js';
import { describe, quote, showType } from '../types/wording.js';

/** The statements of a block whose scope is already open. */
export function checkStatements(checker: Checker, block: Block): void {
  const wasUnsafe = checker.unsafe;
  checker.unsafe ||= block.unsafe !== undefined;
  for (const statement of block.statements) checkStatement(checker, statement);
  checker.unsafe = wasUnsafe;
}

/** A statement that is part of another. Whatever it opens ends with it. */
function checkNested(checker: Checker, statement: Statement): void {
  const outer = checker.scopes.current;
  checkStatement(checker, statement);
  checker.scopes.closeTo(outer);
}

function checkLet(checker: Checker, statement: LetStatement): void {
  const { opened, bindings, value } = statement;
  const { type } = value;
  checkExpression(checker, value);
  checker.scopes.open('let', statement);
  checker.scopes.bind(opened);
  if (type.kind === 'record' && opened.length > 0) {
    const { parameters, existentials, constraints } = type.record;
    const substitution = new Map([...bind(parameters, type.args), ...bind(existentials, opened.map(variableType))]);
    for (const constraint of constraints) {
      const { longer, shorter } = substituteOutlives(constraint, substitution);
      // Only the hidden variables were judged when the package was built.
      for (const region of regionsOf(longer)) {
        if (region.kind === 'variable' && opened.includes(region.variable)) checker.regions.assume(region, shorter);
      }
    }
  }
  for (const { field, variable } of bindings) {
    if (checker.faulty.has(value)) break;
    holdVariable(checker, variable);
    if (field?.owner.keyword !== 'union' || checker.unsafe || isPlainBits(variable.type)) continue;
    checker.report(variable.token, {
      code: 'union/untagged-pointer',
      message: `a pattern cannot tell whether ${quote(field.name)} is the member that was stored last`,
      hint: 'read the member with `.`',
    });
  }
}

function checkFor(checker: Checker, { init, test, step, body }: ForStatement): void {
  if (init?.kind === 'declaration') checkDeclaration(checker, init);
  else if (init) checkExpression(checker, init);
  checkLoop(checker, test, step, body);
}

function checkLoop(
  checker: Checker,
  test: Expression | undefined,
  step: Expression | undefined,
  body: Statement,
): void {
  checker.jumps.within('expression', () => {
    if (test) checkTest(checker, test);
    if (step) checkExpression(checker, step);
  });
  checker.jumps.within('loop', () => checkNested(checker, body));
}

function checkLock(checker: Checker, lock: Expression): void {
  checkExpression(checker, lock);
  const { type } = lock;
  if (checker.faulty.has(lock) || type.kind === 'lock' || type.kind === 'error') return;
  if (type.kind !== 'pointer' || !typedefNames(type.to).includes('pthread_mutex_t')) {
    return checker.reject(lock, {
      code: 'type/mismatch',
      message: `${describe(lock, 'this')} has type ${showType(type)}, which is not a lock`,
      hint: 'give `sync` a `lock_t`, or the address of a `pthread_mutex_t`',
    });
  }
  if (checker.unsafe) return;
  if (type.to.isConst) {
    const message = `${describe(lock, 'this')} points to a \`const\` mutex, which locking would write`;
    return checker.reject(lock, { code: 'cast/drops-const', message, hint: 'drop the `const`' });
  }
  if (type.to.kind !== 'record' || !type.to.record.token.file.system) {
    const message = `${showType(type.to)} is the program's own type, and not the mutex of the C library`;
    return checker.reject(lock, { code: 'type/mismatch', message, hint: 'include <pthread.h>' });
  }
  if (type.form === 'thin' && !reaches(checker, type.bound, one)) {
    const message = `${describe(lock, 'this')} may reach no element, so there may be no mutex to lock`;
    return checker.reject(lock, { code: 'bounds/too-short', message, hint: 'lock `&p[0]`, which is checked' });
  }
  if (type.form !== 'raw') return checker.requireAccess(lock);
  checker.reject(lock, {
    code: 'unsafe/raw-dereference',
    message: `${describe(lock, 'this')} has the raw type ${showType(type)}, which safe code cannot lock`,
    hint: 'give the pointer a safe type',
  });
}

function checkCompoundStatement(checker: Checker, statement: Statement): void {
  const { scopes, jumps } = checker;
  const outer = scopes.current;
  if (statement.kind === 'block' || statement.kind === 'for') {
    scopes.open('block', statement, statement.region);
    if (statement.kind === 'block') checkStatements(checker, statement);
    else checkFor(checker, statement);
  } else if (statement.kind === 'if') {
    checkTest(checker, statement.test);
    checkNested(checker, statement.then);
    if (statement.otherwise) checkNested(checker, statement.otherwise);
  } else if (statement.kind === 'while' || statement.kind === 'do') {
    checkLoop(checker, statement.test, undefined, statement.body);
  } else if (statement.kind === 'switch' && outer) {
    checkExpression(checker, statement.test);
    jumps.switches.push(scopes.current ?? outer);
    jumps.within('switch', () => checkNested(checker, statement.body));
    jumps.switches.pop();
  } else if (statement.kind === 'sync') {
    checkLock(checker, statement.lock);
    scopes.open('sync', { first: statement.first, last: statement.lock.last });
    checkStatement(checker, statement.body);
  }
  scopes.closeTo(outer);
}

export function checkStatement(checker: Checker, statement: Statement): void {
  const { scopes, jumps, unsafe, fn } = checker;
  const scope = scopes.current;
  switch (statement.kind) {
    case 'block':
    case 'for':
    case 'if':
    case 'while':
    case 'do':
    case 'switch':
    case 'sync':
      return checkCompoundStatement(checker, statement);
    case 'declaration':
      return checkDeclaration(checker, statement);
    case 'let':
      return checkLet(checker, statement);
    case 'region':
      checker.frozen.add(statement.handle);
      return scopes.open('region', statement, statement.region);
    case 'expression':
      return checkExpression(checker, statement.expression);
    case 'return':
      if (statement.value && fn) checkValue(checker, statement.value, fn.type.result, { kind: 'result' });
      return;
    case 'case': {
      const from = jumps.switches.at(-1);
      const at = { first: statement.first, last: statement.value?.last ?? statement.first };
      if (from && scope) jumps.add({ at, from, to: scope, unsafe });
      return checkStatement(checker, statement.body);
    }
    case 'label':
      if (scope) jumps.label(statement.label, scope);
      return checkStatement(checker, statement.body);
    case 'goto':
      if (scope) jumps.add({ at: statement, from: scope, to: statement.label, unsafe });
      return;
    case 'computed-goto':
      checkExpression(checker, statement.target);
      return requireUnsafe(checker, statement, 'unsafe/computed-goto', 'nothing says where a computed `goto` leads');
    case 'asm':
      if (unsafe) for (const operand of [...statement.outputs, ...statement.inputs]) checkExpression(checker, operand);
      return requireUnsafe(checker, statement, 'unsafe/asm', 'the checker cannot see what assembly code does');
    case 'break':
    case 'continue':
      if (unsafe || !jumps.leavesExpression(statement.kind)) return;
      return checker.report(statement, {
        code: 'region/jump-into-scope',
        message: `this \`${statement.kind}\` is in a comprehension or the heading of a loop, so it has no sure target`,
        hint: 'use `goto`',
      });
    case 'fallthru':
    case 'empty':
      return;
  }
}
