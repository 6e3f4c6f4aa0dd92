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
  /** The index of a token of the declaration at file scope, and a depth elsewhere. */
  readonly place: number;
  readonly shadowed: Entry<T> | undefined;
}

export type FileEntries<T> = Map<string, Entry<T>>;

/** What one scope declared. */
export type Declared<T> = readonly Entry<T>[];

/** What a declaration found at file scope from before it, and what it declared there. */
export interface NameTrace<T> {
  readonly reads: readonly { readonly name: string; readonly value: T | undefined }[];
  readonly writes: readonly { readonly name: string; readonly value: T }[];
}

interface OpenTrace<T> {
  /** The index of the declaration's first token. */
  readonly start: number;
  readonly reads: NameTrace<T>['reads'][number][];
  readonly writes: NameTrace<T>['writes'][number][];
}

const nothingDeclared: Declared<never> = [];

export class Namespace<T> {
  private trace: OpenTrace<T> | undefined = undefined;
  /** A name that leaves scope keeps its key, since a map that shrinks is built anew. */
  private readonly locals = new Map<string, Entry<T> | undefined>();
  private readonly log: Entry<T>[] = [];
  /** How many scopes are open inside the file's. */
  depth = 0;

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
    if (this.trace && !(entry && entry.place >= this.trace.start)) this.noteRead(this.trace, name, entry?.value);
    return entry?.value;
  }

  private noteRead({ reads }: OpenTrace<T>, name: string, value: T | undefined): void {
    if (reads.at(-1)?.name !== name) reads.push({ name, value });
  }

  startTrace(start: number): NameTrace<T> {
    this.trace = { start, reads: [], writes: [] };
    return this.trace;
  }

  endTrace(): void {
    this.trace = undefined;
  }

  agreesWith({ reads }: NameTrace<T>): boolean {
    return reads.every(({ name, value }) => this.file.get(name)?.value === value);
  }

  /** In the innermost scope only. A trace does not note it. */
  lookupHere(name: string): T | undefined {
    if (this.depth === 0) return this.file.get(name)?.value;
    const local = this.locals.get(name);
    return local?.place === this.depth ? local.value : undefined;
  }

  /** `tokenIndex` is where the parser stands. */
  declare(name: string, value: T, tokenIndex: number): void {
    const table: Map<string, Entry<T> | undefined> = this.depth === 0 ? this.file : this.locals;
    const entry = { name, value, place: this.depth === 0 ? tokenIndex - 1 : this.depth, shadowed: table.get(name) };
    table.set(name, entry);
    if (this.depth > 0) this.log.push(entry);
    else this.trace?.writes.push({ name, value });
  }

  enter(): void {
    this.depth++;
  }

  leave(): Declared<T> {
    let left: Entry<T>[] | undefined;
    while (this.log.length > 0 && this.log[this.log.length - 1].place === this.depth) {
      const entry = this.log.pop()!;
      this.locals.set(entry.name, entry.shadowed);
      (left ??= []).push(entry);
    }
    this.depth--;
    return left ?? nothingDeclared;
  }

  /** Brings a prototype's names back for the function's body. */
  restore(declared: Declared<T>): void {
    for (let index = declared.length - 1; index >= 0; index--)
      this.declare(declared[index].name, declared[index].value, 0);
  }
}
