import { charType } from '../../types/build.js';
import type { Mutable } from '../../types/elaborate/context.js';
import { Kinds } from '../../types/elaborate/kinds.js';
import type { Expression, Node, Occurrence, Variable, WrittenDeclarator } from '../../types/tree.js';
import type { IntegerType, MutexName, RecordDefinition, Type, Typedef } from '../../types/type.js';
import type { Diagnostic } from '../../source/token.js';
import type { Language } from '../language.js';
import type { Preprocessed } from '../preprocess.js';
import { type Keywords, keywordsOf } from './keywords.js';
import type { FileEntries, Meaning, Tag } from './scope.js';
import type { SharedDeclarations } from './shared-declarations.js';

/** The declarations of one name with linkage. */
export interface Linked {
  readonly declarations: Variable[];
  /** The file-scope one that says most. */
  best: Variable | undefined;
}

/** What all the parsers of one translation unit share. */
export interface Unit {
  readonly language: Language;
  readonly library: Preprocessed['library'];
  readonly shared: SharedDeclarations;
  readonly occurrences: Occurrence[] | undefined;
  readonly keywords: Keywords;
  readonly char: IntegerType;
  readonly names: FileEntries<Meaning>;
  readonly tags: FileEntries<Tag>;
  readonly linked: Map<string, Linked>;
  readonly kinds: Kinds;
  /** What to do when an incomplete record gets its body: fill in the arguments of its mentions so far. */
  readonly awaitingBody: Map<RecordDefinition, (() => void)[]>;
  /** The library's dialect signatures, read in this unit's scope. */
  readonly signatures: Map<string, Type>;
  /** Lock names that wait for the end of the file scope. */
  readonly mutexes: Mutable<MutexName>[];
  /** Reads a function body that was put off. */
  readonly bodies: (() => void)[];
  readonly records: RecordDefinition[];
  readonly systemRecords: RecordDefinition[];
  readonly typedefs: Typedef[];
  readonly implicit: Variable[];
  readonly annotations: Node[];
  readonly declarators: WrittenDeclarator[];
  readonly detached: Expression[];
  readonly observed: Type[];
  readonly errors: { readonly tokenIndex: number; readonly diagnostic: Diagnostic }[];
  /** How often the parser has had to recover, and the file-scope names that it may have lost by that. */
  failures: number;
  readonly doubtful: Set<string>;
}

export function createUnit({ language, library }: Preprocessed, shared: SharedDeclarations, indexed: boolean): Unit {
  const { toolchain } = language;
  const unsigned = toolchain.macros.has('__CHAR_UNSIGNED__');
  return {
    language,
    library,
    shared,
    occurrences: indexed ? [] : undefined,
    keywords: keywordsOf(toolchain),
    char: unsigned === charType.unsigned ? charType : { ...charType, unsigned },
    names: new Map(),
    tags: new Map(),
    linked: new Map(),
    kinds: new Kinds(),
    awaitingBody: new Map(),
    signatures: new Map(),
    mutexes: [],
    bodies: [],
    records: [],
    systemRecords: [],
    typedefs: [],
    implicit: [],
    annotations: [],
    declarators: [],
    detached: [],
    observed: [],
    errors: [],
    failures: 0,
    doubtful: new Set(),
  };
}
