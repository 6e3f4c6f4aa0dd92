// Words the faults of the initialisation analysis, and passes on what it proved about null.
import type { Diagnostic } from '../../source/token.js';
import { attributesOf, initialisedPositions } from '../../flow/calls.js';
import { analyseInitialisation, type UninitialisedUse } from '../../flow/initialisation.js';
import { hasUnsetLocal, hasUnsetObject } from '../../flow/may-fault.js';
import { needsValue } from '../../flow/needs-value.js';
import { quote, spanOf } from '../../types/wording.js';
import type { FlowContext } from './context.js';

export function checkInitialisation({ cfg, facts, errors }: FlowContext): void {
  if (!facts && !hasUnsetLocal(cfg, needsValue) && !hasUnsetObject(cfg)) return;
  const { faults, notNull } = analyseInitialisation(cfg);
  for (const node of notNull) facts?.notNull.add(node);
  if (cfg.fn.unsafe) return;
  const reported = new Set<string>();
  for (const fault of faults) {
    if (fault.unsafe) continue;
    const error = explain(fault);
    // One missing assignment is one error, however many paths then lead to a use.
    const key = `${error.code} ${subject(fault)} ${error.related?.[0].at.start}`;
    if (fault.by === 'return' || !reported.has(key)) errors.push(error);
    reported.add(key);
  }
  const { variable, type } = cfg.fn;
  for (const position of initialisedPositions(attributesOf(variable))) {
    const parameter = type.parameters.at(position);
    if (position >= 0 && parameter?.type.kind === 'pointer' && !parameter.type.isVolatile) continue;
    errors.push({
      code: 'init/output-unset',
      at: spanOf(variable.token),
      message: `the \`initializes\` attribute of ${quote(variable.name)} does not name a plain pointer parameter`,
      hint: 'count the parameters from 1',
    });
  }
}

function subject({ owner, path }: UninitialisedUse): string {
  const fields = path
    .map(({ name }) => name)
    .filter((name) => name !== '')
    .join('.');
  switch (owner.kind) {
    case 'variable':
      return quote(fields ? `${owner.variable.name}.${fields}` : owner.variable.name);
    case 'output':
      return quote(fields ? `${owner.variable.name}->${fields}` : `*${owner.variable.name}`);
    case 'allocation':
      return fields ? `the field ${quote(fields)} of the new object` : 'the new object';
  }
}

function advice({ owner, path, unordered }: UninitialisedUse): string {
  if (unordered) return 'C may evaluate these operands in any order, so assign it in a statement of its own first';
  if (owner.kind === 'allocation') return 'assign every pointer field first, or allocate with `new` or `calloc`';
  if (owner.kind === 'output') return 'assign it on every path before it is used or the function returns';
  const { type } = owner.variable;
  if (type.kind === 'array' || path.at(-1)?.type.kind === 'array') {
    return 'an array of pointers must be set whole: give it an initialiser, such as `= {0}`';
  }
  return 'assign it on every path that leads here, or give it an initialiser';
}

function explain(fault: UninitialisedUse): Diagnostic {
  const { owner, by } = fault;
  const origin =
    owner.kind === 'allocation'
      ? { at: spanOf(owner.site), message: 'the object is allocated here' }
      : { at: spanOf(owner.variable.token), message: `${quote(owner.variable.name)} is declared here` };
  const common = { at: spanOf(fault.at), hint: advice(fault), related: [origin] };
  switch (by) {
    case 'read':
      return { ...common, code: 'init/uninitialised', message: `${subject(fault)} may be read before it has a value` };
    case 'escape':
      return {
        ...common,
        code: 'init/escapes',
        message: `${subject(fault)} may have no value yet, and this lets other code reach it`,
        hint:
          owner.kind === 'variable' && !fault.unordered
            ? `${common.hint}; a callee that fills it can say so with \`__attribute__((initializes(n)))\``
            : common.hint,
      };
    case 'return':
      return {
        ...common,
        code: 'init/output-unset',
        message: `the function promises to initialise ${subject(fault)}, but may return without doing so`,
      };
  }
}
