// Which blocks the collector can be trusted with. It reclaims a block from `new` once it sees no pointer to it, so
// `new` is right only if no copy can go where it does not look: into an integer, raw memory, bytes or other code.
import { useSite } from '../../source/spelling.js';
import type { Span, Token } from '../../source/token.js';
import type { RecordDefinition } from '../../types/type.js';
import type { Constraints } from './constraints.js';
import { shapeOfVariable } from './declarations.js';
import { reach, type Pointer, type Reach } from './graph.js';
import { forEachHeld } from './relate.js';
import type { Shape } from './shapes.js';
import { isHeaderName } from '../../util/file-name.js';

/** The pointers from which a copy may get out of the collector's sight. */
export function invisiblePointers(c: Constraints, raw: Reach, thin: ReadonlyMap<Pointer, Pointer>): Reach {
  const { staysC } = c.context;
  const escaping = withinReachOfClients(c);
  const isOut = (p: Pointer): boolean =>
    raw.has(p) ||
    p.hidden ||
    escaping.has(p) ||
    thin.get(p)?.pin !== undefined ||
    staysC(p.at.file) ||
    (p.boxed && c.genericsHide);
  return reach(c.graph.pointers.filter(isOut), 'backward', ({ kind }) => kind !== 'width');
}

const isInHeader = ({ token }: { readonly token: Token }): boolean => isHeaderName(useSite(token).file.path);

/** A library's clients may keep or free what they can get at. A `main` may be just its test, so headers count anyway. */
function withinReachOfClients(c: Constraints): Set<Pointer> {
  const found = new Set<Pointer>();
  const entered = new Set<RecordDefinition>();
  const gather = (shape: Shape, at: Span): void => {
    if (shape.kind === 'record') {
      if (entered.has(shape.record) || !isInHeader(shape.record)) return;
      entered.add(shape.record);
    }
    if (shape.kind === 'function') {
      const { result, parameters } = c.shapes.signature(shape, at);
      for (const part of [result, ...parameters]) gather(part, at);
      return;
    }
    forEachHeld(c, shape, at, ({ pointer, to }) => {
      found.add(pointer);
      gather(to, at);
    });
  };
  const { globals } = c.context.ir;
  const hasMain = globals.some(({ entity }) => entity.name === 'main' && entity.defined);
  for (const { entity } of globals) {
    const definition = entity.declarations.find(({ linkage, defines }) => linkage === 'external' && defines);
    if (definition && (!hasMain || entity.declarations.some(isInHeader)))
      gather(shapeOfVariable(c, definition, definition.token), definition.token);
  }
  return found;
}
