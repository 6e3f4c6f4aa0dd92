// Writes `region` statements, handles and `rnew` with its kin, and passes the other refinements on.
import type { Refinement, RefinementOf } from '../ir/refinements.js';
import type { Edit } from '../source/token.js';
import { calledName } from '../types/query.js';
import type { CallExpression } from '../types/tree.js';
import type { FunctionType } from '../types/type.js';
import { indentOf, insertAfter, insertBefore, lineEndNear, lineStart, replace } from './edits.js';
import { between } from './layout.js';
import { tagEdit } from './lengths.js';
import { functionRemovals, statementRemoval, variableRemovals } from './removal.js';

export function handleParameter({ handle, region }: RefinementOf<'take-handle'>): string {
  return `region_t<\`${region}> ${handle}`;
}

function passHandle({ open, args }: CallExpression, handle: string): Edit {
  return insertAfter(open, args.length > 0 ? `${handle}, ` : handle);
}

/** At the start of the line, so that it stays even if the statement goes. */
function regionEdit({ before: { first }, handle }: RefinementOf<'open-region'>): Edit {
  const [{ text }, indent] = [first.file, indentOf(first)];
  if (indent === undefined) return insertBefore(first, `region ${handle}; `);
  const line = `${indent}region ${handle};${lineEndNear(text, first.start)}`;
  return insertBefore({ ...first, start: lineStart(text, first.start) }, line);
}

function allocationEdits({ node, handle }: RefinementOf<'move-allocation'>): Edit[] {
  if (node.kind === 'call') {
    const { first, library } = calledName(node)!;
    return [replace(first, `r${library!.intrinsic}`), passHandle(node, handle)];
  }
  // Parentheses around the expression are part of its span.
  const { file } = node.first;
  const start = file.text.indexOf('new', node.first.start);
  return [replace({ file, start, end: start + 'new'.length }, `rnew(${handle})`)];
}

export function refinementEdits(change: Refinement): Edit[] {
  switch (change.kind) {
    case 'length-tag':
      return [tagEdit(change)];
    case 'open-region':
      return [regionEdit(change)];
    case 'take-handle':
      return change.declarations.map(({ type }) => {
        const { parentheses, parameterTypes } = type as FunctionType;
        return parameterTypes.length === 0
          ? replace(between(parentheses!.open, parentheses!.close), handleParameter(change))
          : insertAfter(parentheses!.open, `${handleParameter(change)}, `);
      });
    case 'pass-handle':
      return [passHandle(change.call, change.handle ?? 'heap_region')];
    case 'move-allocation':
      return allocationEdits(change);
    case 'remove-statement':
      return [statementRemoval(change)];
    case 'remove-variables':
      return variableRemovals(change);
    case 'remove-function':
      return functionRemovals(change);
  }
}
