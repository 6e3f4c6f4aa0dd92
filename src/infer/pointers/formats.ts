// Constraints for the arguments of `printf` and `scanf`.
import type { Call, Value } from '../../ir/instructions.js';
import { spanOf } from '../../ir/query.js';
import { charType } from '../../types/build.js';
import { typeFormat } from '../../types/library/arguments.js';
import type { FormatFamily } from '../../types/library/format.js';
import { isCharacter } from '../../types/query.js';
import { access, connect, hazard, needBounds, shapeOf, type Constraints } from './constraints.js';
import { addPointer, type Pointer } from './graph.js';

export function formatArguments(c: Constraints, e: Call, family: FormatFamily, rest: readonly Value[]): void {
  const { uses, faults } = typeFormat(e.node, family);
  if (faults[0]?.kind === 'not-literal') {
    hazard(c, {
      code: 'unsafe/format',
      at: spanOf(e.node),
      message: 'the format is not a literal, so its arguments cannot be checked',
    });
  } else if (faults.length > 0) {
    hazard(c, { code: 'type/format', at: spanOf(e.node), message: 'the arguments do not fit the format' });
  }
  for (const argument of rest) {
    const shape = shapeOf(c, argument);
    const use = uses.find((each) => each.argument === e.node.args[e.args.indexOf(argument)])?.use ?? 'value';
    if (shape.kind !== 'pointer' || use === 'value') continue;
    const { pointer } = shape;
    const at = spanOf(argument.node);
    if (use === 'read-string' || use === 'read-bounded')
      readString(c, argument, use === 'read-string' ? 'string' : 'bytes', false);
    else {
      access(c, pointer);
      pointer.written = true;
      if (use === 'write-characters') needBounds(c, pointer, at);
    }
  }
}

/** The library reads characters through an argument for `...`. */
export function readString(c: Constraints, source: Value, content: Pointer['content'], lenient: boolean): void {
  const [shape, at] = [shapeOf(c, source), spanOf(source.node)];
  if (shape.kind !== 'pointer') return;
  const reader = addPointer(c.graph, 'foreign', at, {
    ...(isCharacter(shape.pointer.pointee) ? charType : shape.pointer.pointee),
    isConst: true,
  });
  Object.assign(reader, { fixed: 'fat', content, lenient });
  connect(c, { kind: 'argument', from: shape.pointer, to: reader, at, source });
}
