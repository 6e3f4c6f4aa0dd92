// Constraints for the arguments of `printf` and `scanf`.
import { charType } from '../../types/build.js';
import { typeFormat } from '../../types/library/arguments.js';
import type { FormatFamily } from '../../types/library/format.js';
import type { CallExpression, Expression } from '../../types/tree.js';
import { access, connect, hazard, needBounds, spanOf, type Collector } from './collector.js';
import { value } from './expressions.js';
import { addPointer } from './graph.js';

export function formatArguments(
  c: Collector,
  e: CallExpression,
  family: FormatFamily,
  rest: readonly Expression[],
): void {
  const { uses, faults } = typeFormat(e, family);
  if (faults[0]?.kind === 'not-literal') {
    hazard(c, {
      code: 'unsafe/format',
      at: spanOf(e),
      message: 'the format is not a literal, so its arguments cannot be checked',
    });
  } else if (faults.length > 0) {
    hazard(c, { code: 'type/format', at: spanOf(e), message: 'the arguments do not fit the format' });
  }
  for (const argument of rest) {
    const shape = value(c, argument);
    const use = uses.find((each) => each.argument === argument)?.use ?? 'value';
    if (shape.kind !== 'pointer' || use === 'value') continue;
    const { pointer } = shape;
    const at = spanOf(argument);
    access(c, pointer);
    if (use === 'write-characters' || use === 'write-number') {
      pointer.written = true;
      if (use === 'write-characters') needBounds(c, pointer, at);
    } else {
      const reader = addPointer(c.graph, 'foreign', at, { ...charType, isConst: true });
      reader.fixed = 'fat';
      reader.content = use === 'read-string' ? 'string' : 'bytes';
      connect(c, { kind: 'argument', from: pointer, to: reader, at, source: argument });
    }
  }
}
