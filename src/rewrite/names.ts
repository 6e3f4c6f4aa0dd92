// Names for what the port declares. They are checked against the text, which also holds macros and inactive code.
import type { SourceFile, Token } from '../source/token.js';
import type { FunctionDefinition } from '../types/tree.js';
import { walk } from '../types/walk.js';
import { textOf } from './edits.js';
import { writtenSpan } from './layout.js';

const macros = new WeakMap<SourceFile, ReadonlySet<string>>();

function macrosOf(file: SourceFile): ReadonlySet<string> {
  if (!macros.has(file))
    macros.set(file, new Set([...file.text.matchAll(/#\s*define\s+(\w+)/g)].map(([, name]) => name)));
  return macros.get(file)!;
}

/** Gives out names that a function does not use, as identifiers or as region names. */
export class LocalNames {
  private readonly taken: Set<string>;

  constructor(private readonly fn: FunctionDefinition) {
    const code = textOf(writtenSpan(fn) ?? fn.first).replace(
      /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(?:\.|->)\s*\w+/g,
      '',
    );
    this.taken = new Set(code.match(/\w+/g));
    walk(fn, (node) => void (node.kind === 'name' && this.taken.add(node.variable.name)));
  }

  /** The first of `preferred` that is free, or else the first of them with a number. */
  next(...preferred: readonly string[]): string {
    for (let count = 0; ; count++) {
      const name = preferred[count] ?? `${preferred[0]}${count - preferred.length + 2}`;
      if (this.taken.has(name) || macrosOf(this.fn.first.file).has(name)) continue;
      this.taken.add(name);
      return name;
    }
  }
}

/** For something at file scope. */
export function unusedName(file: SourceFile, wanted: string, isTaken: (name: string) => boolean = () => false): string {
  return file.text.includes(wanted) || isTaken(wanted) ? unusedName(file, `${wanted}_`, isTaken) : wanted;
}

/** The first name that is declared after the body of a struct. */
export function nameAfter({ file, end }: Token): string | undefined {
  return /\w+/.exec(file.text.slice(end, end + 200))?.[0];
}
