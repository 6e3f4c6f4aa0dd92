// Completes the declarations that old C leaves open, since no call without a prototype and no index into an array
// without a length can be checked. Each takes what it lacks from its definition. A filled-in prototype shares the
// definition's parameters, so that whatever later analyses say of one, they say of both.
import { Redeclaration } from '../../ir/redeclare.js';
import { retypeBodies, retypeBody } from '../../ir/retype.js';
import { lengthSpan } from '../../rewrite/prototypes.js';
import type { Entity } from '../../types/program.js';
import type { Context } from '../context.js';
import { prototypeFunction } from './functions.js';
import { prototypePointers } from './pointers.js';

function completeArray(
  { table, editable, staysC }: Context,
  { declarations }: Entity,
  redeclaration: Redeclaration,
): void {
  const lengths = new Set(
    declarations.flatMap(({ type, defines }) => (defines && type.kind === 'array' && type.length) || []),
  );
  const [length] = lengths;
  for (const variable of lengths.size === 1 ? declarations : []) {
    const { type, defines, token } = variable;
    if (
      defines ||
      type.kind !== 'array' ||
      type.alias ||
      !editable(token.file) ||
      staysC(token.file) ||
      !lengthSpan(variable)
    )
      continue;
    table.changes.push({ kind: 'array-length', variable, length });
    redeclaration.set(variable, { ...type, length });
  }
}

export function completeDeclarations(context: Context): void {
  const { ir, table } = context;
  const redeclaration = new Redeclaration(ir, table);
  for (const global of ir.globals) {
    if (global.isFunction) prototypeFunction(context, global, redeclaration);
    else completeArray(context, global.entity, redeclaration);
  }
  retypeBodies(ir.bodies, redeclaration);
  const callers = prototypePointers(context);
  for (const body of callers) retypeBody(body, redeclaration);
}
