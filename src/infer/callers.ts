// Whether every call of a function is in sight, so that its signature may demand more.
import type { Body } from '../ir/instructions.js';
import { inactiveNames } from '../rewrite/inactive.js';
import type { Token } from '../source/token.js';
import { groupBy } from '../util/collections.js';
import { canEdit, type Context } from './context.js';

/** Whether an edit at the token changes this one use, and is kept in the patch. */
export function isOwnText(context: Context, token: Token): boolean {
  return !token.expansion && canEdit(context, token) && !context.staysC(token.file);
}

export function isPorted({ editable, staysC }: Context, { fn }: Body): boolean {
  return fn !== undefined && fn.dialect && editable(fn.variable.token.file) && !staysC(fn.variable.token.file);
}

const spellings = new WeakMap<Context, Map<number, Body[]>>();

/** Why some call may be out of sight or out of reach. Whether a name with linkage is private is left to the caller. */
export function hiddenCallers(context: Context, { owner, unit }: Body): string | undefined {
  const { ir } = context;
  const { name, declarations } = owner.entity;
  if (!spellings.has(context))
    spellings.set(
      context,
      groupBy(ir.bodies, (body) => body.owner.id),
    );
  const isExported = declarations[0].linkage === 'external';
  const units = isExported ? ir.program.units : [unit];
  if (owner.uses.length > 0) return 'its address is taken';
  if (spellings.get(context)!.get(owner.id)!.length > 1 || owner.bodies[0].fn?.variable.token.file !== unit.file)
    return 'it is defined in a header';
  if (units.some((each) => inactiveNames(each).has(name))) return 'code that `#if` skips mentions it';
  if (isExported && context.mentions.has(name)) return 'C that the port has not read mentions it';
  const isReachable = owner.calls.every(({ node, position }) => !node.miscounted && isPorted(context, position.body));
  return isReachable ? undefined : 'unported code calls it';
}
