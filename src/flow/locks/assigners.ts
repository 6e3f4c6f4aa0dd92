// Which calls can assign a static that only its own unit names. A mutex that is reached through such a pointer keeps
// its name across every other call.
import { calledName } from '../../types/query.js';
import type { CallExpression, Expression, TranslationUnit, Variable } from '../../types/tree.js';
import { walk } from '../../types/walk.js';
import { rootOf } from '../order.js';
import { variableKey } from './path.js';

export class Assigners {
  /** For each variable, the functions that assign it, and for each function, those that call it by name. */
  private readonly users = new Map<string, Set<string>>();
  /** Functions that a call through a pointer, or from another unit, may reach. */
  private readonly exposed = new Set<string>();

  constructor(unit: TranslationUnit) {
    for (const declaration of unit.declarations) {
      if (declaration.kind === 'other' || declaration.first.file.system) continue;
      const fn = declaration.kind === 'function' ? declaration.variable : undefined;
      if (fn?.linkage === 'external' && fn.name !== 'main') this.exposed.add(variableKey(fn));
      const called = new Set<Expression | undefined>();
      walk(declaration, (node) => {
        const callee = node.kind === 'call' ? calledName(node) : undefined;
        const target = node.kind === 'assign' ? node.target : node.kind === 'increment' ? node.operand : callee;
        const root = target && rootOf(target);
        called.add(callee);
        if (fn && root?.kind === 'name') {
          const key = variableKey(root.variable);
          this.users.set(key, (this.users.get(key) ?? new Set<string>()).add(variableKey(fn)));
        }
        if (node.kind === 'name' && node.type.kind === 'function' && !called.has(node))
          this.exposed.add(variableKey(node.variable));
      });
    }
  }

  mayAssign(call: CallExpression, variable: Variable): boolean {
    const reaching = new Set(this.users.get(variableKey(variable)));
    for (const fn of reaching) for (const caller of this.users.get(fn) ?? []) reaching.add(caller);
    const callee = calledName(call)?.variable;
    return (
      (callee !== undefined && reaching.has(variableKey(callee))) || [...reaching].some((fn) => this.exposed.has(fn))
    );
  }
}
