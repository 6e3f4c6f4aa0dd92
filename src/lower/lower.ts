// Lowers a checked unit to preprocessed C. The stages add patches to its tokens, which are then copied in one pass.
import type { Facts } from '../check/facts.js';
import type { PresumedPlace } from '../cparse/line-map.js';
import { useSite } from '../source/spelling.js';
import type { Diagnostic, Span } from '../source/token.js';
import type { TranslationUnit } from '../types/tree.js';
import { walk } from '../types/walk.js';
import { linkName } from './abi.js';
import { Lowering } from './context.js';
import { lowerDeclarators, separateTags } from './declarators.js';
import { patchFunction } from './functions.js';
import { heapNotes } from './heap.js';
import { render } from './render.js';
import { patchDetached, patchStatements } from './statements.js';
import { lowerTaggedUnions } from './unions.js';

export interface LinkOptions {
  /** Whether a global may be defined in several files, as with `-fcommon`. */
  readonly common: boolean;
  /** Whether the caller renames symbols in the object file. Then a debugger still knows them by their own names. */
  readonly renamesLater: boolean;
}

export interface LowerOptions extends LinkOptions {
  readonly facts: Facts;
  /** The runtime's declarations. */
  readonly prelude: string;
  readonly presumed: (span: Span) => PresumedPlace;
  /** The place that a failed check names, where that is not the presumed one. */
  readonly reported?: (span: Span) => PresumedPlace;
  /** The level of `_FORTIFY_SOURCE` that is in force. */
  readonly fortify?: number;
}

export interface Lowered {
  /** One character per byte. */
  readonly text: string;
  /** The symbols that are left for the caller to rename. */
  readonly renamed: ReadonlyMap<string, string>;
  readonly errors: readonly Diagnostic[];
}

/** Gives each name with fat pointers its name for the linker: by lines of C, or by an entry in `renamed`. */
function linkNames(lowering: Lowering, { common, renamesLater }: LinkOptions, renamed: Map<string, string>): string[] {
  const lines = new Set<string>();
  for (const { variable } of lowering.unit.written.declarators) {
    const symbol = variable && linkName(lowering, variable);
    if (!symbol) continue;
    const { name } = variable;
    if (renamesLater) renamed.set(name, symbol);
    else lines.add(`#pragma redefine_extname ${name} ${symbol}`);
    if (!common || !variable.defines || variable.type.kind === 'function') continue;
    // A file that defined the old name would silently get a variable of its own. Thread-local storage clashes with it.
    const guard = renamesLater ? `${name}__plain` : name;
    if (renamesLater) renamed.set(guard, name);
    lines.add(`__asm__(".pushsection .tbss,\\"awT\\",%nobits; .weak ${guard}; ${guard}: .zero 1; .popsection");`);
  }
  return [...lines];
}

/** A declaration of one of the runtime's names would take the place of a check. */
function refuseRuntimeNames(lowering: Lowering, prelude: string): void {
  for (const { name, context } of lowering.unit.written.declarators) {
    if (context === 'field' || !name?.text.startsWith('cyc_') || !prelude.match(/\w+/g)?.includes(name.text)) continue;
    const message = `\`${name.text}\` is a name of the runtime, which generated code needs`;
    lowering.refuse({ code: 'type/no-lowering', message, hint: 'rename it' }, { first: name, last: name });
  }
}

export function lowerUnit(unit: TranslationUnit, options: LowerOptions): Lowered {
  const { facts, prelude, presumed } = options;
  const lowering = new Lowering(unit, facts, options.reported ?? presumed, options.fortify ?? 0);
  const { patches } = lowering;
  refuseRuntimeNames(lowering, prelude);
  separateTags(lowering);
  const declarations = unit.declarations.filter(({ last }) => {
    const { file } = useSite(last);
    return file.dialect || !file.system;
  });
  for (const declaration of declarations) {
    if (declaration.kind === 'other') continue;
    walk(declaration, (node) => void (node.kind === 'name' && node.library && lowering.library.add(node.variable)));
  }
  for (const declaration of declarations) {
    patches.add(declaration, (original) => {
      const code = lowering.inMode({ unsafe: !useSite(declaration.last).file.dialect }, original);
      return lowering.hoisted.splice(0).join(' ') + code;
    });
    if (declaration.kind === 'function') patchFunction(lowering, declaration);
  }
  const split = lowerDeclarators(lowering);
  lowerTaggedUnions(lowering);
  for (const declaration of declarations) patchStatements(lowering, declaration, split);
  for (const expression of unit.written.detached) {
    patchDetached(lowering, expression);
    patchStatements(lowering, expression, split);
  }

  const code = patches.copyRun(0, unit.tokens.length);
  const renamed = new Map<string, string>();
  const preamble = [prelude, ...linkNames(lowering, options, renamed), ...heapNotes(lowering)].join('\n');
  const text = render(preamble, code, {
    tokens: unit.tokens,
    file: unit.file,
    presumed,
    before: lowering.types.addedTags,
  });
  return { text, renamed, errors: lowering.errors };
}
