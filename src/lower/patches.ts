// The output is the unit's own tokens with some runs replaced, so all that needs no lowering passes through as it is.
import type { Token } from '../source/token.js';
import type { Node } from '../types/tree.js';
import { tokenRun } from './code.js';
import type { Code } from './emitter.js';

/** Makes the code for a run of tokens. `original` copies the run, with the patches inside it applied. */
export type Rewrite = (original: () => Code) => Code;

interface Patch {
  readonly end: number;
  readonly rewrite: Rewrite;
  applying: boolean;
}

export class Patches {
  private readonly indexes = new Map<Token, number>();
  /** By first token, outermost first. Of two with the same run, the one added first is the outer. */
  private readonly starting: (Patch[] | undefined)[];

  constructor(readonly tokens: readonly Token[]) {
    tokens.forEach((token, index) => this.indexes.set(token, index));
    this.starting = new Array<undefined>(tokens.length).fill(undefined);
  }

  indexOf(token: Token): number {
    const index = this.indexes.get(token);
    if (index === undefined) throw new Error(`the token '${token.text}' is not in the unit`);
    return index;
  }

  has(token: Token): boolean {
    return this.indexes.has(token);
  }

  /** The token that many places after this one. */
  beside(token: Token, distance: number): Token {
    return this.tokens[this.indexOf(token) + distance];
  }

  contains(node: Node, token: Token): boolean {
    const index = this.indexes.get(token);
    return index !== undefined && index >= this.indexOf(node.first) && index <= this.indexOf(node.last);
  }

  add(node: Node, rewrite: Rewrite): void {
    this.addRun(this.indexOf(node.first), this.indexOf(node.last) + 1, rewrite);
  }

  addToken(token: Token, rewrite: Rewrite): void {
    this.add({ first: token, last: token }, rewrite);
  }

  addRun(start: number, end: number, rewrite: Rewrite): void {
    if (start >= end) return;
    const patches = (this.starting[start] ??= []);
    const inner = patches.findIndex((patch) => patch.end < end);
    patches.splice(inner < 0 ? patches.length : inner, 0, { end, rewrite, applying: false });
  }

  /** Says that the code after it belongs to this token's line. */
  at(token: Token): Code {
    const index = this.indexOf(token);
    return tokenRun(index, index);
  }

  /** One token, whatever patches cover it. */
  verbatim(token: Token): Code {
    const index = this.indexOf(token);
    return tokenRun(index, index + 1);
  }

  copy(node: Node): Code {
    return this.copyRun(this.indexOf(node.first), this.indexOf(node.last) + 1);
  }

  copyRun(start: number, end: number): Code {
    let code = '';
    let copied = start;
    for (let index = start; index < end; index++) {
      const patch = this.starting[index]?.find((candidate) => !candidate.applying && candidate.end <= end);
      if (!patch) continue;
      const first = index;
      if (first > copied) code += tokenRun(copied, first);
      patch.applying = true;
      code += tokenRun(first, first) + patch.rewrite(() => this.copyRun(first, patch.end));
      patch.applying = false;
      copied = patch.end;
      index = copied - 1;
    }
    return copied < end ? code + tokenRun(copied, end) : code;
  }

  /** Copies a node, with other code in the place of some of its parts. */
  splice(node: Node, parts: readonly (readonly [Node, Code])[]): Code {
    const runs = parts.map(([part, code]) => ({ start: this.indexOf(part.first), part, code }));
    let result = '';
    let copied = this.indexOf(node.first);
    for (const { start, part, code } of runs.sort((a, b) => a.start - b.start)) {
      result += this.copyRun(copied, start) + tokenRun(start, start) + code;
      copied = this.indexOf(part.last) + 1;
    }
    return result + this.copyRun(copied, this.indexOf(node.last) + 1);
  }

  /** The index after the bracket that closes the one at `open`. */
  afterGroup(open: number): number {
    let index = open;
    for (let depth = 0; index < this.tokens.length;) {
      depth += nesting(this.tokens[index++]);
      if (depth <= 0) break;
    }
    return index;
  }
}

/** 1 for an opening bracket, and -1 for a closing one. */
export function nesting({ kind, text }: Token): number {
  if (kind !== 'punctuator') return 0;
  return '([{'.includes(text) ? 1 : ')]}'.includes(text) ? -1 : 0;
}
