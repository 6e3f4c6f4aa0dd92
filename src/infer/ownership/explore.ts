// Follows the feasible paths through one function. Only so many may pass each block, so the cost is linear in the size
// of the function. Leaving a path out can hide a bug, but cannot invent one.
import { cfgOf } from '../../flow/cfg.js';
import { isRegister } from '../../flow/definitions.js';
import { type BasicBlock, type Cfg, type Edge, isLoopHead } from '../../flow/graph.js';
import { constantValue } from '../../types/constant.js';
import type { CaseStatement, Expression } from '../../types/tree.js';
import { assume, type Condition, conditionOf, factOf, isPossible, noteFork, opposite } from './conditions.js';
import { house } from './expressions.js';
import { type Frame, withRangeOf } from './frame.js';
import { findLoop, type Loop, widen } from './loops.js';
import { Path } from './path.js';
import { initialise, runStep } from './steps.js';
import { type Exit, summarise, type Summary } from './summary.js';
import { type Atom, NOTHING, symbolic, type Value } from './values.js';

/**
 * How many paths may pass a block on each turn of its loop, and how many turns are exact. A long function gets fewer
 * paths, so that together they take about `steps` steps.
 */
const THOROUGH = { paths: 16, exactTurns: 2, steps: 10_000 };
const BRIEF = { paths: 2, exactTurns: 1, steps: 300 };

function caseRange({ value, through }: CaseStatement): readonly [number, number] | undefined {
  const low = value && Number(constantValue(value));
  return low === undefined ? undefined : [low, through ? Number(constantValue(through)) : low];
}

class Explorer {
  private readonly effort: typeof THOROUGH;
  private readonly waiting: Path[][];
  private readonly admitted: Uint32Array;
  private readonly followed = new Set<Edge>();
  private readonly loops = new Map<BasicBlock, Loop>();
  private next = 0;
  readonly exits: Exit[] = [];
  sampled = false;

  constructor(
    private readonly frame: Frame,
    private readonly cfg: Cfg,
  ) {
    const effort = frame.managesMemory ? THOROUGH : BRIEF;
    const steps = cfg.blocks.reduce((sum, block) => sum + block.steps.length, 0);
    this.effort = { ...effort, paths: Math.min(effort.paths, Math.ceil(effort.steps / steps)) };
    this.admitted = new Uint32Array(cfg.blocks.length * (effort.exactTurns + 1));
    this.waiting = cfg.blocks.map(() => []);
  }

  /** The earliest block always goes first, so the paths that meet at a block arrive together. */
  run(entry: Path): void {
    this.waiting[0].push(entry);
    while (this.next < this.waiting.length) {
      const block = this.cfg.blocks[this.next];
      const paths = this.waiting[this.next++];
      for (const path of paths.splice(0)) this.runBlock(block, path);
    }
  }

  get followedEveryEdge(): boolean {
    return this.cfg.blocks.every((block) => block.predecessors.every((edge) => this.followed.has(edge)));
  }

  private runBlock(block: BasicBlock, path: Path): void {
    for (const step of block.steps) {
      const exit = runStep(this.frame, path, step);
      if (exit) this.exits.push(exit);
      if (path.over) return;
    }
    const { successors } = block;
    const guard = successors[0]?.guard;
    if (guard?.kind === 'test') return this.branch(block, path, guard.test);
    const dispatch = successors.find((edge) => edge.guard?.kind === 'case')?.guard;
    if (dispatch?.kind === 'case') return this.dispatch(block, path, dispatch.statement.test);
    if (successors.length > 1) path.doubts++;
    for (const edge of successors) this.follow(edge, successors.length > 1 ? path.fork() : path);
  }

  private branch(block: BasicBlock, path: Path, test: Expression): void {
    const value = path.pop(test) ?? NOTHING;
    const condition = conditionOf(this.frame, value);
    const conditionFor = (truth: boolean): Condition | boolean => {
      if (typeof condition === 'boolean') return condition === truth;
      const needed = truth ? condition : opposite(condition);
      return isPossible(factOf(path, needed.atom), needed) && needed;
    };
    const outcomes = block.successors.flatMap((edge) => {
      const truth = edge.guard?.kind === 'test' && edge.guard.truth;
      const needed = conditionFor(truth);
      return needed ? [{ edge, truth, needed }] : [];
    });
    // Alternating keeps the paths that survive the limit from all taking the same side.
    if (path.forks % 2 === 1) outcomes.reverse();
    const taken = outcomes.map((_, index) => (index === 0 ? path : path.fork()));
    for (const [index, { edge, truth, needed }] of outcomes.entries()) {
      const next = taken[index];
      next.lastTest = { test, truth, value };
      if (outcomes.length > 1 && needed !== true) {
        const { doubts } = next;
        noteFork(next, needed.atom, test, `this is ${truth}`);
        // A loop's own test is expected to resemble that of its last turn.
        if (next.turns.get(block.index)) next.doubts = doubts;
        if (this.leavesLoop(edge) && next.turns.get(block.index) === 0) this.doubtEmptyLoop(next, this.loopAt(block));
        assume(this.frame, next, needed, test);
        // A search that has another way out is often known to succeed.
        if (this.leavesLoop(edge) && edge.to.predecessors.length > 1) next.forks++;
      }
      this.follow(edge, next);
    }
  }

  private leavesLoop({ from, to }: Edge): boolean {
    return isLoopHead(from) && to.index > this.loopAt(from).end;
  }

  /** Callers often guarantee that a loop runs. */
  private doubtEmptyLoop(path: Path, loop: Loop): void {
    path.forks++;
    if (loop.movesPointers) path.doubts++;
  }

  private dispatch(block: BasicBlock, path: Path, test: Expression): void {
    const value = path.pop(test) ?? NOTHING;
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
      if (this.followed.has(edge) && this.isFull(edge.to, path)) continue;
      const range = ranges[index];
      const conditions: Omit<Condition, 'atom'>[] = range
        ? [
            { operator: '>=', bound: range[0] },
            { operator: '<=', bound: range[1] },
          ]
        : ranges.flatMap((other) => (other ? [{ operator: '!=', bound: other[0] }] : []));
      const next = path.fork();
      if (low !== high) {
        noteFork(next, atom, test, range ? `this is ${range[0]}` : 'this matches no case');
        // The cases may well cover every value that can occur.
        if (!range) next.doubts++;
      }
      if (conditions.every((condition) => assume(this.frame, next, { ...condition, atom }, test)))
        this.follow(edge, next);
    }
  }

  private loopAt(head: BasicBlock): Loop {
    let loop = this.loops.get(head);
    if (!loop) this.loops.set(head, (loop = findLoop(this.cfg, head)));
    return loop;
  }

  private follow(edge: Edge, path: Path): void {
    const { from, to } = edge;
    const isNewEdge = !this.followed.has(edge);
    this.followed.add(edge);
    if (to.predecessors.length > 1) {
      if (path.mayHaveExited) path.doubts++;
      path.mayHaveExited = false;
      if (isLoopHead(to) && !this.turn(to, from.index >= to.index, path)) return;
    }
    if (this.isFull(to, path) && !isNewEdge) return;
    this.admitted[this.quotaOf(to, path)]++;
    this.waiting[to.index].push(path);
    this.next = Math.min(this.next, to.index);
  }

  private quotaOf(block: BasicBlock, path: Path): number {
    return block.index * (this.effort.exactTurns + 1) + path.turn;
  }

  private isFull(block: BasicBlock, path: Path): boolean {
    const isFull = this.admitted[this.quotaOf(block, path)] >= this.effort.paths;
    this.sampled ||= isFull;
    return isFull;
  }

  /** Says whether the path goes on. */
  private turn(head: BasicBlock, isAgain: boolean, path: Path): boolean {
    const turn = isAgain ? (path.turns.get(head.index) ?? 0) + 1 : 0;
    if (turn > this.effort.exactTurns) return false;
    path.turn = turn;
    path.turns = path.turns.set(head.index, turn);
    if (turn === this.effort.exactTurns) widen(this.frame, path, this.loopAt(head));
    return true;
  }
}

function enter(frame: Frame, path: Path): Atom[] {
  return frame.fn.type.parameters.map((variable, index) => {
    const atom = withRangeOf(variable.type, frame.atoms.fresh({ kind: 'parameter', index }));
    const value: Value = variable.type.kind === 'record' ? NOTHING : symbolic(atom);
    if (!isRegister(variable)) house(frame, path, variable, NOTHING);
    initialise(frame, path, variable, value);
    return atom;
  });
}

/** Reports the function's bugs. There is no summary when some of its behaviour went unseen. */
export function explore(frame: Frame): Summary | undefined {
  const cfg = cfgOf(frame.fn);
  if (cfg.returnsTwice || cfg.blocks.some(({ steps }) => steps.some(({ kind }) => kind === 'asm'))) return undefined;
  const entry = new Path();
  const parameters = enter(frame, entry);
  const explorer = new Explorer(frame, cfg);
  explorer.run(entry);
  const sampled = explorer.sampled || frame.abandoned;
  return sampled && !explorer.followedEveryEdge ? undefined : summarise(frame, explorer.exits, parameters, sampled);
}
