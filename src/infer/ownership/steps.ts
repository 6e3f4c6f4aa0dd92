// Runs the steps of a basic block along one path.
import { quote } from '../../types/wording.js';
import { isRegister } from '../../flow/definitions.js';
import type { Step } from '../../flow/graph.js';
import { sizeOf } from '../../types/layout.js';
import type { Node, Variable } from '../../types/tree.js';
import { converted } from './arithmetic.js';
import { addressOf, evaluate, evaluateList, house, setRegister, unsetValue } from './expressions.js';
import { checkAlive, checkLeaks, checkOutlivingAddresses, note } from './faults.js';
import type { Frame } from './frame.js';
import { escape, store } from './memory.js';
import type { Path } from './path.js';
import type { Exit } from './summary.js';
import { NOTHING, symbolic, type Value } from './values.js';

export function initialise(frame: Frame, path: Path, variable: Variable, value: Value): void {
  if (isRegister(variable)) return setRegister(frame, path, variable, value);
  const { type } = variable;
  const contents = type.kind === 'array' && value.kind !== 'aggregate' ? NOTHING : value;
  store(frame, path, addressOf(frame, path, variable), sizeOf(type) ?? Infinity, type, contents, undefined);
}

function checkDropped(frame: Frame, path: Path, at: Node, why: string): void {
  if (!path.dropped) return;
  path.dropped = false;
  if (path.owned.length === 0) return;
  const roots: Value[] = [];
  path.registers.forEach((value) => roots.push(value));
  path.homes.forEach((home) => roots.push(symbolic(home)));
  for (let operand = path.operands; operand; operand = operand.below) roots.push(operand.value);
  checkLeaks(frame, path, roots, at, why);
}

function leave(frame: Frame, path: Path, { scope, variables }: Step & { kind: 'leave' }): void {
  // The body's variables end with the `return` that follows.
  if (scope === frame.fn.body) return;
  const brace = { first: scope.last, last: scope.last };
  for (const variable of variables) {
    const key = frame.variables.of(variable);
    const home = path.homes.get(key);
    setRegister(frame, path, variable, undefined);
    if (!home) continue;
    const notes = [note(brace, `the block of ${quote(variable.name)} ends here`)];
    path.homes = path.homes.set(key, undefined);
    path.objects = path.objects.set(home.id, undefined);
    path.deaths = path.deaths.set(home.id, { kind: 'ended', notes, when: path.now });
  }
  checkDropped(frame, path, brace, 'the last pointer to it goes out of scope');
}

function finish(frame: Frame, path: Path, { statement }: Step & { kind: 'return' }): Exit {
  const { body, type, variable } = frame.fn;
  const returned = statement?.value;
  const value = (returned && path.pop(returned)) ?? NOTHING;
  const result = returned ? converted(frame, path, { value, type: returned.type }, type.result) : value;
  // The process ends with `main`, and its memory with it.
  if (frame.isMain) return { path, result };
  const at = statement ?? { first: body.last, last: body.last };
  if (returned && result.kind === 'symbolic' && result.atom.root.origin.kind !== 'variable') {
    checkAlive(frame, path, result.atom.root, {
      at: returned,
      pointer: returned,
      inside: () => [note(at, 'returned here')],
    });
  }
  checkOutlivingAddresses(frame, path, result, at, returned);
  if (path.owned.length > 0)
    checkLeaks(frame, path, [result], at, `${quote(variable.name)} returns with no pointer to it left`);
  return { path, result };
}

/** Gives an exit if the step is a `return`. */
export function runStep(frame: Frame, path: Path, step: Step): Exit | undefined {
  switch (step.kind) {
    case 'evaluate':
      evaluate(frame, path, step);
      break;
    case 'list':
      evaluateList(frame, path, step.list);
      break;
    case 'yield': {
      // In `a ?: b`, the branch has taken the value.
      const value = path.pop(step.value) ?? (path.lastTest?.test === step.value ? path.lastTest.value : NOTHING);
      path.push(step.to, converted(frame, path, { value, type: step.value.type }, step.to.type));
      break;
    }
    case 'discard':
      if (path.pop(step.value)?.kind === 'symbolic' && step.value.kind !== 'assign') path.dropped = true;
      checkDropped(frame, path, step.value, 'the last pointer to it is lost');
      break;
    case 'declare': {
      const { variable } = step;
      const value = variable.type.kind === 'opaque' ? NOTHING : unsetValue(path, variable);
      if (isRegister(variable)) setRegister(frame, path, variable, value);
      else house(frame, path, variable, value);
      break;
    }
    case 'initialise': {
      const { variable, initialiser } = step;
      const value = (initialiser && path.pop(initialiser)) ?? NOTHING;
      initialise(
        frame,
        path,
        variable,
        converted(frame, path, { value, type: initialiser?.type ?? variable.type }, variable.type),
      );
      break;
    }
    case 'let':
      escape(frame, path, path.pop(step.statement.value) ?? NOTHING);
      break;
    case 'acquire':
      path.pop(step.statement.lock);
      break;
    case 'leave':
      leave(frame, path, step);
      break;
    case 'return':
      return finish(frame, path, step);
    case 'asm':
    case 'release':
    case 'fallthru':
    case 'unordered':
      break;
  }
  return undefined;
}
