// Programs from the checker's fixtures. A seed is one accepted function, with what it needs and a call of it. A mutant
// changes a few of its tokens, which makes code that is nearly right and that nobody wrote a grammar for.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findErrors } from '../../src/check/check.js';
import { parseUnit } from '../../src/cparse/parse.js';
import { preprocess } from '../../src/cparse/preprocess.js';
import { createHost, type Host } from '../../src/project/host.js';
import { link } from '../../src/types/link.js';
import { isZeroable } from '../../src/types/query.js';
import type { ExternalDeclaration } from '../../src/types/tree.js';
import type { Type } from '../../src/types/type.js';
import { walk } from '../../src/types/walk.js';
import { spanOf } from '../../src/types/wording.js';
import type { Program } from './grammar.js';
import { HEADER } from './oracle.js';
import { Random } from './random.js';

export interface Seed {
  readonly origin: string;
  readonly tokens: readonly string[];
  /** The names at file scope, which each mutant makes its own. */
  readonly names: ReadonlySet<string>;
  readonly call: string;
}

/** A declaration at file scope. */
interface Piece {
  readonly declaration: ExternalDeclaration;
  readonly tokens: readonly string[];
  readonly names: readonly string[];
  /** Accepted, safe, and with nothing taken on trust. */
  readonly isUsable: boolean;
}

const TOKEN =
  /\s+|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|@[a-z]+\b(?<=@(?:lock|zeroterm|nozeroterm|tagged|requires|raw|unsafe))|\w+|[<>=!]=|->|&&|\|\||\+\+|--|[^]/g;

function trustsOthers(declaration: ExternalDeclaration): boolean {
  let trusts = false;
  if (declaration.kind === 'other') return false;
  walk(declaration, (node) => {
    if (node.kind === 'name')
      trusts ||=
        !node.library &&
        node.variable.linkage !== 'none' &&
        !node.variable.redeclarations.some(({ defines }) => defines);
  });
  return trusts;
}

function piecesOf(path: string, source: string, host: Host): Piece[] {
  const text = `${HEADER}\n${source.replace(/^#include.*|\/\/.*/gm, '')}`;
  host.overlay(path, text);
  const unit = parseUnit(preprocess(path, [], host));
  if (unit.errors.length > 0 || /^#/m.test(text.slice(HEADER.length))) return [];
  const refused = new Set(findErrors(link([unit])).map(({ within }) => within));
  const tags = unit.records.flatMap(({ tagToken }) => tagToken ?? []);
  return unit.declarations.flatMap((declaration) => {
    const { file, start, end } = spanOf(declaration);
    if (file !== unit.file || start < HEADER.length || declaration.kind === 'other') return [];
    const own = text.slice(start, end);
    const declared =
      declaration.kind === 'function'
        ? [declaration.variable]
        : [...declaration.variables.map(({ variable }) => variable), ...declaration.typedefs];
    const constants = [...own.matchAll(/\benum\b[^{;]*\{([^}]*)\}/g)].flatMap(
      ([, list]) => list.match(/(?<=^\s*|,\s*)\w+/g) ?? [],
    );
    const names = [
      ...declared.map(({ name }) => name),
      ...tags.filter((tag) => tag.file === file && tag.start >= start && tag.start < end).map((tag) => tag.text),
      ...constants,
    ];
    const isUsable = !refused.has(declaration) && !own.includes('@unsafe') && !trustsOthers(declaration);
    return [{ declaration, tokens: own.match(TOKEN) ?? [], names, isUsable }];
  });
}

function hasArgument(type: Type): boolean {
  if (type.kind !== 'pointer') return type.kind !== 'record' || isZeroable(type);
  return type.to.kind === 'function' ? !type.notNull : type.to.kind === 'variable' || isZeroable(type.to);
}

/** Something that may well suit the parameter. If it does not, the checker says so. */
function argumentFor(type: Type): string {
  switch (type.kind) {
    case 'pointer':
      if (type.to.kind === 'function' || type.form === 'raw') return 'NULL';
      return type.to.kind === 'variable' ? 'new 1L' : 'calloc(2, 96)';
    case 'variable':
      return '7L';
    case 'tag':
      return '2';
    case 'handle':
      return 'heap_region';
    case 'lock':
      return 'nonlock';
    case 'record':
      return `(${type.record.keyword} ${type.record.tag}){}`;
    default:
      return 'n';
  }
}

function seedsOf(origin: string, pieces: readonly Piece[]): Seed[] {
  return pieces.flatMap((piece) => {
    const { declaration } = piece;
    if (declaration.kind !== 'function' || !declaration.type.parameterTypes.every(hasArgument)) return [];
    const needed = new Set([piece]);
    for (const { tokens } of needed) {
      for (const other of pieces) if (other.names.some((name) => tokens.includes(name))) needed.add(other);
    }
    if (![...needed].every(({ isUsable }) => isUsable)) return [];
    const kept = pieces.filter((each) => needed.has(each));
    const { name } = declaration.variable;
    return {
      origin: `${origin}: ${name}`,
      tokens: kept.flatMap(({ tokens }) => [...tokens, '\n']),
      names: new Set(kept.flatMap(({ names }) => names)),
      call: `${name}(${declaration.type.parameterTypes.map(argumentFor).join(', ')})`,
    };
  });
}

/** The seeds in every `.cyc` file below the directory. */
export function readSeeds(directory: string): Seed[] {
  const paths = readdirSync(directory, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.cyc'));
  const host = createHost();
  return paths
    .sort()
    .flatMap((path) => seedsOf(path, piecesOf(path, readFileSync(join(directory, path), 'latin1'), host)));
}

const ALIKE: readonly (readonly string[])[] = [
  ['<=', '>=', '==', '!='],
  ['+', '-'],
  ['++', '--'],
  ['&&', '||'],
  ['int', 'long', 'unsigned', 'char', '_Bool'],
  ['const', '', 'volatile'],
  ['@zeroterm', '@tagged', '!', ''],
  ['break', 'continue'],
];

type Mutation = (tokens: readonly string[], index: number, random: Random) => string | undefined;

/** Each gives the text for one token, if it applies to it. */
const MUTATIONS: readonly Mutation[] = [
  (tokens, index, random) => {
    const group = ALIKE.find((each) => each.includes(tokens[index]));
    // Between regions, `<=` is the only operator.
    if (tokens[index + 2] === '`') return undefined;
    return group && (group.at(-1) === '' ? '' : random.pick(group));
  },
  (tokens, index, random) => (/^\d+$/.test(tokens[index]) ? random.pick(['0', '1', '2', '5', '100000000']) : undefined),
  // A pointer's form. A product has a space after its star.
  (tokens, index, random) => {
    const isSigil = /^[*@?]$/.test(tokens[index]) && tokens[index - 1] === ' ' && /^\w+$/.test(tokens[index - 2] ?? '');
    return isSigil && tokens[index + 1] !== ' ' && tokens[index - 2] !== 'return'
      ? random.pick(['*', '@ ', '?'])
      : undefined;
  },
  // A variable, where it is used.
  (tokens, index, random) => {
    const isUse = (at: number): boolean =>
      /^[a-z]\w*$/.test(tokens[at]) &&
      /^(?:[;,)[\]]|->)$/.test(tokens[at + 1] ?? '') &&
      /(?:[=(,&[]|return) ?$/.test(tokens.slice(at - 2, at).join('')) &&
      !ALIKE.flat().includes(tokens[at]) &&
      tokens[at] !== 'void';
    if (!isUse(index)) return undefined;
    const [name, other] = [tokens[index], random.pick(tokens.filter((_, at) => isUse(at)))];
    return random.pick([
      other,
      'NULL',
      `_Generic(0, default: ${name})`,
      `({ ${name}; })`,
      `(sink ? ${name} : ${other})`,
      `(${name} + 1)`,
      `(0, ${name})`,
    ]);
  },
  // A statement that may not run, or runs twice.
  (tokens, index, random) => {
    const startsStatement =
      /^\n +$/.test(tokens[index]) &&
      /^[;{}]$/.test(tokens[index - 1]) &&
      /^(?:\*|\w+(?: =|->|[.[(]))/.test(tokens.slice(index + 1, index + 4).join(''));
    return startsStatement
      ? tokens[index] + random.pick(['if (sink) ', 'if (0) ', 'for (int turn = 0; turn < 2; turn++) '])
      : undefined;
  },
];

export function mutate(id: number, seeds: readonly Seed[]): Program {
  const random = new Random(id);
  const { origin, tokens, names, call } = random.pick(seeds);
  const changed = [...tokens];
  for (let wanted = 1 + random.below(2), tries = 0; wanted > 0 && tries < 200; tries++) {
    const index = random.below(tokens.length);
    const text = random.pick(MUTATIONS)(tokens, index, random);
    if (text === undefined || text === changed[index]) continue;
    changed[index] = text;
    wanted--;
  }
  const whole = `${changed.join('')}int run_${id}(int n) { ${call}; return 0; }`;
  const text = whole.replace(TOKEN, (token) => (names.has(token) ? `${token}_m${id}` : token));
  return { id, origin: `a mutant of ${origin}`, text };
}
