// Function bodies are read after the whole file scope, so each file-scope entry remembers where it was declared, and
// a body sees only those that come before it.
import type { Variable } from '../../types/tree.js';
import type { EnumConstant, IntegerType, RecordDefinition, Type, Typedef } from '../../types/type.js';

export type Meaning =
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'typedef'; readonly typedef: Typedef }
  | { readonly kind: 'constant'; readonly constant: EnumConstant; readonly type: Type };

export type Tag =
  { readonly kind: 'record'; readonly record: RecordDefinition } | { readonly kind: 'enum'; type: IntegerType };

interface Entry<T> {
  readonly name: string;
  readonly value: T;
  /** A token index at file scope, and a depth elsewhere. */
  readonly place: number;
  readonly shadowed: Entry<T> | undefined;
}

export type FileEntries<T> = Map<string, Entry<T>>;

/** What one scope declared. */
export type Declared<T> = readonly Entry<T>[];

export class Namespace<T> {
  private readonly locals = new Map<string, Entry<T>>();
  private readonly log: Entry<T>[] = [];
  private depth = 0;

  constructor(
    private readonly file: FileEntries<T>,
    private readonly horizon: number,
  ) {}

  get atFileScope(): boolean {
    return this.depth === 0;
  }

  lookup(name: string): T | undefined {
    const local = this.log.length > 0 ? this.locals.get(name) : undefined;
    if (local) return local.value;
    let entry = this.file.get(name);
    while (entry && entry.place > this.horizon) entry = entry.shadowed;
    return entry?.value;
  }

  /** In the innermost scope only. */
  lookupHere(name: string): T | undefined {
    if (this.depth === 0) return this.file.get(name)?.value;
    const local = this.locals.get(name);
    return local?.place === this.depth ? local.value : undefined;
  }

  declare(name: string, value: T, tokenIndex: number): void {
    const table = this.depth === 0 ? this.file : this.locals;
    const entry = { name, value, place: this.depth === 0 ? tokenIndex : this.depth, shadowed: table.get(name) };
    table.set(name, entry);
    if (this.depth > 0) this.log.push(entry);
  }

  enter(): void {
    this.depth++;
  }

  leave(): Declared<T> {
    const left: Entry<T>[] = [];
    while (this.log.length > 0 && this.log[this.log.length - 1].place === this.depth) {
      const entry = this.log.pop()!;
      if (entry.shadowed) this.locals.set(entry.name, entry.shadowed);
      else this.locals.delete(entry.name);
      left.push(entry);
    }
    this.depth--;
    return left;
  }

  /** Brings a prototype's names back for the function's body. */
  restore(declared: Declared<T>): void {
    for (let index = declared.length - 1; index >= 0; index--)
      this.declare(declared[index].name, declared[index].value, 0);
  }
}
