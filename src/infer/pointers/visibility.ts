// Which blocks the collector can be trusted with. It reclaims a block from `new` once it sees no pointer to it, so
// `new` is right only if no copy can go where it does not look: into an integer, raw memory, bytes or other code.
import type { Span } from '../../source/token.js';
import type { Constraints } from './constraints.js';
import { shapeOfVariable } from './declarations.js';
import { reach, type Pointer, type Reach } from './graph.js';
import { forEachHeld } from './relate.js';
import type { Shape } from './shapes.js';

/** The pointers from which a copy may get out of the collector's sight. */
export function invisiblePointers(c: Constraints, raw: Reach, thin: ReadonlyMap<Pointer, Pointer>): Reach {
  const { ir, staysC } = c.context;
  const escaping = new Set<Pointer>();
  // A library's clients may keep or free what it gives them.
  const hasMain = ir.globals.some(({ entity }) => entity.name === 'main' && entity.defined);
  for (const { entity } of hasMain ? [] : ir.globals) {
    const declaration = entity.declarations.find(({ linkage, defines }) => linkage === 'external' && defines);
    if (declaration)
      forEachReachable(c, shapeOfVariable(c, declaration, declaration.token), declaration.token, escaping);
  }
  const isOut = (p: Pointer): boolean =>
    raw.has(p) ||
    p.hidden ||
    escaping.has(p) ||
    thin.get(p)?.pin !== undefined ||
    staysC(p.at.file) ||
    (p.boxed && c.genericsHide);
  return reach(c.graph.pointers.filter(isOut), 'backward', ({ kind }) => kind !== 'width');
}

/** Gathers the pointers that a holder of this shape can get at, short of those in structs. */
function forEachReachable(c: Constraints, shape: Shape, at: Span, found: Set<Pointer>): void {
  if (shape.kind === 'record') return;
  forEachHeld(c, shape, at, ({ pointer, to }) => {
    found.add(pointer);
    forEachReachable(c, to, at, found);
  });
}
