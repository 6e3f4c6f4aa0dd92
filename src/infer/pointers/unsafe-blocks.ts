// Chooses the stretches of a function that `@unsafe` blocks cover. A block is a scope, so it must also take in every
// use of what is declared inside it.
import type { Body, Place, Position } from '../../ir/instructions.js';
import { forEachPlace } from '../../ir/operands.js';
import { siblingsOf } from '../../ir/query.js';
import { hasNoDirective, isPlain, mentionsName, outermostUse } from '../../rewrite/layout.js';
import { canMark } from '../../rewrite/unsafe.js';
import type { Statement, Variable } from '../../types/tree.js';
import { memoised } from '../../util/collections.js';

export interface Stretch {
  readonly first: Statement;
  readonly last: Statement;
}

/** What lies in one statement, with the statements inside it. */
interface Contents {
  readonly position: Position;
  accesses: number;
  readonly mentions: Set<Variable>;
  /** It makes an object that lasts to the end of the block. */
  makesObject: boolean;
}

function contentsOf({ instructions }: Body): Map<Statement | undefined, Contents> {
  const contents = new Map<Statement | undefined, Contents>();
  for (const instruction of instructions) {
    const places: Place[] = [];
    forEachPlace(instruction, (place) => places.push(place));
    const isLibrary =
      instruction.op === 'call' && instruction.library && instruction.args.some(({ type }) => type.kind === 'pointer');
    const accesses = places.filter(({ kind }) => kind === 'pointee' || kind === 'element').length + (isLibrary ? 1 : 0);
    for (let at: Position | undefined = instruction.position; at; at = at.parent) {
      const position = at;
      const own = memoised(contents, at.statement, () => ({
        position,
        accesses: 0,
        mentions: new Set<Variable>(),
        makesObject: false,
      }));
      own.accesses += accesses;
      for (const place of places) if (place.kind === 'variable') own.mentions.add(place.variable);
      own.makesObject ||= at === instruction.position && places.some(({ node }) => node?.kind === 'compound');
    }
  }
  return contents;
}

function withoutLabels(statement: Statement): Statement {
  return statement.kind === 'case' || statement.kind === 'label' ? withoutLabels(statement.body) : statement;
}

/** The position with any labels before it, which is what stands in a block. */
function labelled(position: Position): Position {
  const kind = position.parent?.statement?.kind;
  return kind === 'case' || kind === 'label' ? labelled(position.parent!) : position;
}

class Planner {
  private readonly contents: Map<Statement | undefined, Contents>;
  /** The ranges of statements in each block. A statement that stands in none is a list by itself. */
  private readonly ranges = new Map<readonly Statement[], [from: number, to: number][]>();

  constructor(
    private readonly body: Body,
    private readonly isFixed: (statement: Statement) => boolean,
  ) {
    this.contents = contentsOf(body);
  }

  /** The last of the statements that must be in a block which holds the one at `from`. */
  private scopeEnd(list: readonly Statement[], from: number): number {
    let to = from;
    for (let index = from; index <= to; index++) {
      const statement = withoutLabels(list[index]);
      const variables = statement.kind === 'declaration' ? statement.variables.map(({ variable }) => variable) : [];
      const outlasts = variables.some(({ addressTaken, attributes }) => addressTaken || attributes.length > 0);
      const declaresMore =
        statement.kind === 'declaration'
          ? variables.length === 0 || statement.specifiers.last.text === '}'
          : ['let', 'region'].includes(statement.kind);
      if (outlasts || declaresMore || this.contents.get(statement)?.makesObject) return list.length - 1;
      // Inactive code, and types that mention a variable, are uses that no instruction shows.
      const isUse = (each: Statement): boolean =>
        variables.some(
          (variable) => this.contents.get(each)?.mentions.has(variable) || mentionsName(each, variable.name),
        );
      if (variables.length > 0)
        to = hasNoDirective({ first: statement.first, last: list.at(-1)!.last })
          ? Math.max(to, list.findLastIndex(isUse))
          : list.length - 1;
    }
    return to;
  }

  private canWrap(list: readonly Statement[], from: number, to: number): boolean {
    const stretch = this.stretch(list, from, to);
    const inner = list.slice(from, to + 1);
    return (
      canMark(this.body.fn!, stretch.first, stretch.last) &&
      !inner.some((each, index) => this.isFixed(each) || (index > 0 && each !== withoutLabels(each)))
    );
  }

  private stretch(list: readonly Statement[], from: number, to: number): Stretch {
    return { first: withoutLabels(list[from]), last: list[to] };
  }

  /** The block around the statements, if it holds no more and hugs them, as one from an earlier port does. */
  private ownBraces(list: readonly Statement[], from: number, to: number): Stretch | undefined {
    const [first, fn] = [list[from], this.body.fn!];
    const block = this.contents.get(first)?.position.parent?.statement;
    if (block?.kind !== 'block' || block === fn.body || block.statements.length !== to - from + 1) return undefined;
    const hugs = outermostUse(first.first).start === block.first.end + 1 && first === withoutLabels(first);
    return hugs && isPlain(block.first, block.last) && canMark(fn, block, block)
      ? { first: block, last: block }
      : undefined;
  }

  /** Covers the statement, or else one around it. Returns false if only the whole function will do. */
  cover(position: Position): boolean {
    if (!position.parent?.statement) return false;
    const slot = labelled(position);
    const list = siblingsOf(slot) ?? [slot.statement!];
    const from = list.indexOf(slot.statement!);
    const to = this.scopeEnd(list, from);
    if (position.inExpression || !this.canWrap(list, from, to)) return this.cover(slot.parent!);
    memoised(this.ranges, list, () => []).push([from, to]);
    return true;
  }

  accessesIn(statements: readonly (Statement | undefined)[]): number {
    return statements.reduce((sum, each) => sum + (this.contents.get(each)?.accesses ?? 0), 0);
  }

  /** Joins neighbours that have no access between them, and leaves out what lies inside another. */
  merged(): { stretch: Stretch; statements: readonly Statement[] }[] {
    const all = [...this.ranges].flatMap(([list, ranges]) => {
      const joined: [number, number][] = [];
      for (const [from, to] of ranges.sort((a, b) => a[0] - b[0])) {
        const last = joined.at(-1);
        const gap = last ? list.slice(last[1] + 1, from) : [];
        const isIdle = gap.length <= 1 && this.accessesIn(gap) === 0 && gap.every(({ kind }) => kind === 'expression');
        if (last && (from <= last[1] || (isIdle && this.canWrap(list, last[0], to)))) last[1] = Math.max(last[1], to);
        else joined.push([from, to]);
      }
      return joined.map(([from, to]) => ({
        stretch: this.ownBraces(list, from, to) ?? this.stretch(list, from, to),
        statements: list.slice(from, to + 1),
      }));
    });
    const covered = new Set(all.flatMap(({ statements }) => statements));
    const isInside = (position: Position | undefined): boolean =>
      position !== undefined && (covered.has(position.statement!) || isInside(position.parent));
    return all.filter(({ statements }) => !isInside(this.contents.get(statements[0])?.position.parent));
  }
}

/** As many blocks as this are always worth their lines. Each further one must keep an access safe. */
const FREE_BLOCKS = 2;

/** Nothing, where a mark on the function says it better. `isFixed` statements are being rewritten, and cannot be wrapped. */
export function unsafeStretches(
  body: Body,
  positions: Iterable<Position>,
  isFixed: (statement: Statement) => boolean,
): { stretch: Stretch; statements: readonly Statement[] }[] | undefined {
  const planner = new Planner(body, isFixed);
  if (![...positions].every((position) => planner.cover(position))) return undefined;
  const blocks = planner.merged();
  const covered = new Set(blocks.flatMap(({ statements }) => statements));
  const keptSafe = planner.accessesIn([undefined]) - planner.accessesIn([...covered]);
  const isSmall =
    blocks.length <= FREE_BLOCKS &&
    covered.size <= FREE_BLOCKS &&
    [...covered].every((each) => ['expression', 'return', 'asm'].includes(withoutLabels(each).kind));
  if (body.fn!.body.statements.every((each) => covered.has(each))) return undefined;
  return isSmall || keptSafe >= blocks.length ? blocks : undefined;
}
