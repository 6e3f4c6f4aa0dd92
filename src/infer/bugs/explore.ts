// Follows the feasible paths through one function. Only so many may pass each block, so the cost is linear in the size
// of the function. Leaving a path out can hide a bug, but cannot invent one.
import { type BasicBlock, type Edge, isLoopHead } from '../../flow/graph.js';
import { blocksOf } from '../../ir/blocks.js';
import type * as ir from '../../ir/instructions.js';
import { constantValue } from '../../types/constant.js';
import { sizeOf } from '../../types/layout.js';
import type { CaseStatement } from '../../types/tree.js';
import { assume, type Condition, conditionOf, factOf, isPossible, noteFork, opposite } from './conditions.js';
import { type Action, actionsOf, addressOf, declare, execute, take } from './execute.js';
import { type Frame, withRangeOf } from './frame.js';
import { endOfLoop, Loops } from './loops.js';
import { store } from './memory.js';
import { Path } from './path.js';
import { type Exit, summarise, type Summary } from './summary.js';
import { type Atom, NOTHING, symbolic } from './values.js';

/**
 * How many paths may pass a block on each turn of its loop, and how many turns are exact. A long function gets fewer
 * paths, so that together they take about `steps` steps.
 */
const THOROUGH = { paths: 16, exactTurns: 2, steps: 10_000 };
const BRIEF = { paths: 2, exactTurns: 1, steps: 300 };

/**
 * Paths that own and have freed the same blocks seldom show different bugs, so few of them go on. ESP merges paths by the
 * same test (Das, Lerner and Seigle, "ESP: Path-Sensitive Program Verification in Polynomial Time", 2002).
 */
const MAX_ALIKE = 2;

function heapStateOf({ owned, freed, doubts }: Path): number {
  let state = freed * 2 + Math.min(doubts, 1);
  for (const { origin } of owned) state = (state * 31 + (origin.kind === 'allocation' ? origin.site.id : 0)) | 0;
  return state;
}

function caseRange({ value, through }: CaseStatement): readonly [number, number] | undefined {
  const low = value && Number(constantValue(value));
  return low === undefined ? undefined : [low, through ? Number(constantValue(through)) : low];
}

function truthOf({ guard }: Edge): boolean {
  return guard?.kind === 'test' && guard.truth;
}

/** Whether only this outcome of a test leads to code of its own, as in `if (!p) complain();`. */
function isHandled(edge: Edge): boolean {
  const other = edge.from.successors.find((each) => each !== edge)!.to;
  return edge.to.predecessors.length === 1 && other.steps.length === 0;
}

class Explorer {
  private readonly effort: typeof THOROUGH;
  private readonly waiting: Path[][];
  private readonly actions: readonly (readonly Action[])[];
  /** For each block and turn, the heap states of the paths that have come there. */
  private readonly admitted: (number[] | undefined)[];
  private readonly followed = new Set<Edge>();
  private scanned: Loops | undefined;
  private next = 0;
  readonly exits: Exit[] = [];
  sampled = false;

  constructor(
    private readonly frame: Frame,
    private readonly blocks: ir.Blocks,
  ) {
    const { cfg } = blocks;
    const effort = frame.managesMemory ? THOROUGH : BRIEF;
    const steps = cfg.blocks.reduce((sum, block) => sum + block.steps.length, 0);
    this.effort = { ...effort, paths: Math.min(effort.paths, Math.ceil(effort.steps / steps)) };
    this.admitted = new Array<undefined>(cfg.blocks.length * (effort.exactTurns + 1)).fill(undefined);
    this.waiting = cfg.blocks.map(() => []);
    this.actions = cfg.blocks.map((block) => (block.reachable ? actionsOf(blocks, block) : []));
  }

  /** The earliest block always goes first, so the paths that meet at a block arrive together. */
  run(entry: Path): void {
    this.waiting[0].push(entry);
    while (this.next < this.waiting.length) {
      const block = this.blocks.cfg.blocks[this.next];
      const paths = this.waiting[this.next++];
      if (paths.length > 0) paths.splice(0).forEach((path) => this.runBlock(block, path));
    }
  }

  get followedEveryEdge(): boolean {
    return this.blocks.cfg.blocks.every((block) => block.predecessors.every((edge) => this.followed.has(edge)));
  }

  private runBlock(block: BasicBlock, path: Path): void {
    const actions = this.actions[block.index];
    for (let index = 0; index < actions.length; index++) {
      execute(this.frame, path, actions[index], this.exits);
      if (path.over) return;
    }
    const { successors } = block;
    const guard = successors[0]?.guard;
    const test = guard?.kind === 'test' && this.blocks.valueOf(guard.test);
    if (test) return this.branch(block, path, test);
    const selector = guard?.kind === 'case' && this.blocks.valueOf(guard.statement.test);
    if (selector) return this.dispatch(block, path, selector);
    if (successors.length > 1) path.doubts++;
    for (const edge of successors) this.follow(edge, successors.length > 1 ? path.fork() : path);
  }

  private branch(block: BasicBlock, path: Path, test: ir.Value): void {
    const condition = conditionOf(this.frame, take(this.frame, path, test));
    const outcomes = block.successors.filter((edge) => {
      if (typeof condition === 'boolean') return condition === truthOf(edge);
      return isPossible(factOf(path, condition.atom), truthOf(edge) ? condition : opposite(condition));
    });
    // Alternating keeps the paths that survive the limit from all taking the same side.
    if (path.forks % 2 === 1) outcomes.reverse();
    const other = outcomes.length > 1 && this.admits(outcomes[1], path) ? path.fork() : undefined;
    outcomes.forEach((edge, index) => {
      const next = index === 0 ? path : other;
      if (!next || !this.admits(edge, next)) return;
      next.lastTest = test;
      next.lastTruth = truthOf(edge);
      if (outcomes.length > 1 && typeof condition !== 'boolean')
        this.choose(edge, next, test, truthOf(edge) ? condition : opposite(condition));
      this.follow(edge, next);
    });
  }

  /** The path takes one of two edges that are both feasible. */
  private choose(edge: Edge, path: Path, test: ir.Value, needed: Condition): void {
    const { doubts } = path;
    const turn = path.turns.get(edge.from.index);
    const leaves = this.leavesLoop(edge);
    // Callers often guarantee that a loop runs.
    if (leaves && turn === 0) path.forks++;
    noteFork(path, needed.atom, test, truthOf(edge), isHandled(edge));
    // A loop's own test is expected to resemble that of its last turn.
    if (turn) path.doubts = doubts;
    if (leaves && turn === 0 && this.loops.movesPointers(edge.from)) path.doubts++;
    assume(this.frame, path, needed);
    // A search that has another way out is often known to succeed.
    if (leaves && edge.to.predecessors.length > 1) path.forks++;
  }

  /** False if the path would be dropped at the end of the edge, so that nothing need be done for it. */
  private admits(edge: Edge, path: Path): boolean {
    return !this.followed.has(edge) || isLoopHead(edge.to) || !this.isFull(edge.to, path);
  }

  private leavesLoop({ from, to }: Edge): boolean {
    return isLoopHead(from) && to.index > endOfLoop(from);
  }

  private dispatch(block: BasicBlock, path: Path, test: ir.Value): void {
    const value = take(this.frame, path, test);
    const labels = block.successors.map(({ guard }) => (guard?.kind === 'case' ? guard.label : undefined));
    const ranges = labels.map((label) => label && caseRange(label));
    if (value.kind === 'constant') {
      const match = ranges.findIndex((range) => range && range[0] <= value.value && value.value <= range[1]);
      const edge = block.successors[match < 0 ? ranges.indexOf(undefined) : match];
      return edge && this.follow(edge, path);
    }
    const atom = value.kind === 'symbolic' ? value.atom : this.frame.atoms.fresh();
    const { low, high } = factOf(path, atom);
    for (const [index, edge] of block.successors.entries()) {
      if (!this.admits(edge, path)) continue;
      const range = ranges[index];
      const conditions: Omit<Condition, 'atom'>[] = range
        ? [
            { operator: '>=', bound: range[0] },
            { operator: '<=', bound: range[1] },
          ]
        : ranges.flatMap((other) => (other ? [{ operator: '!=', bound: other[0] }] : []));
      const next = path.fork();
      if (low !== high) {
        noteFork(next, atom, test, range?.[0]);
        // The cases may well cover every value that can occur.
        if (!range) next.doubts++;
      }
      if (conditions.every((condition) => assume(this.frame, next, { ...condition, atom }))) this.follow(edge, next);
    }
  }

  private get loops(): Loops {
    return (this.scanned ??= new Loops(this.actions));
  }

  private follow(edge: Edge, path: Path): void {
    const { from, to } = edge;
    const isNewEdge = !this.followed.has(edge);
    this.followed.add(edge);
    if (to.predecessors.length > 1) {
      path.joins++;
      if (path.mayHaveExited) path.doubts++;
      path.mayHaveExited = false;
      if (isLoopHead(to) && !this.turn(to, from.index >= to.index, path)) return;
    }
    if (this.isFull(to, path) && !isNewEdge) return;
    (this.admitted[this.quotaOf(to, path)] ??= []).push(heapStateOf(path));
    this.waiting[to.index].push(path);
    this.next = Math.min(this.next, to.index);
  }

  private quotaOf(block: BasicBlock, path: Path): number {
    return block.index * (this.effort.exactTurns + 1) + path.turn;
  }

  private isFull(block: BasicBlock, path: Path): boolean {
    const states = this.admitted[this.quotaOf(block, path)];
    if (!states) return false;
    const state = heapStateOf(path);
    const isFull = states.length >= this.effort.paths || states.filter((other) => other === state).length >= MAX_ALIKE;
    this.sampled ||= isFull;
    return isFull;
  }

  /** Says whether the path goes on. */
  private turn(head: BasicBlock, isAgain: boolean, path: Path): boolean {
    const turn = isAgain ? (path.turns.get(head.index) ?? 0) + 1 : 0;
    if (turn > this.effort.exactTurns) return false;
    path.turn = turn;
    path.turns = path.turns.set(head.index, turn);
    if (turn === this.effort.exactTurns) this.loops.widen(this.frame, path, head);
    return true;
  }
}

function enter(frame: Frame, path: Path): Atom[] {
  return frame.fn.type.parameters.map((variable, index) => {
    const atom = withRangeOf(variable.type, frame.atoms.fresh({ kind: 'parameter', index }));
    const { type } = variable;
    const value = type.kind === 'record' ? NOTHING : symbolic(atom);
    declare(frame, path, variable, value);
    const home = addressOf(frame, path, variable);
    if (home.kind === 'symbolic') store(frame, path, home, sizeOf(type) ?? Infinity, type, value, undefined);
    return atom;
  });
}

/** Reports the function's bugs. There is no summary when some of its behaviour went unseen. */
export function explore(frame: Frame): Summary | undefined {
  const blocks = blocksOf(frame.body);
  const hasAsm = blocks.cfg.blocks.some(({ steps }) => steps.at(-1)?.kind === 'asm');
  if (blocks.cfg.returnsTwice || hasAsm) return undefined;
  const entry = new Path();
  const parameters = enter(frame, entry);
  const explorer = new Explorer(frame, blocks);
  explorer.run(entry);
  const sampled = explorer.sampled || frame.abandoned;
  return sampled && !explorer.followedEveryEdge ? undefined : summarise(frame, explorer.exits, parameters, sampled);
}
