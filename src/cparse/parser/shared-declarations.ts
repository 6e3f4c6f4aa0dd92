// A header's declaration is parsed once, with a trace of the file-scope names and tags that it looked up. A later unit
// that has the same tokens from the same places, and in which those names mean the very same things, takes the
// result: its tokens, structs, typedefs, types and parameters are then the same objects in both. A variable with linkage is
// copied, because each unit has its own redeclarations, and so a declaration that names one is never shared.
//
// What is shared must not change, but a struct's body fills in the object that its first mention made. So a
// declaration that leaves a struct open is shared only between units that get the body from the same token. Should a
// unit still come to change a struct that it took, it is parsed again without what that struct's unit recorded.
import type { Token } from '../../source/token.js';
import type {
  Declaration,
  Expression,
  ExternalDeclaration,
  Node,
  Occurrence,
  WrittenDeclarator,
} from '../../types/tree.js';
import type { RecordDefinition, Typedef } from '../../types/type.js';
import { trimmed } from '../../util/trimmed.js';
import type { Language } from '../language.js';
import type { Preprocessed, SharedRun } from '../preprocess.js';
import type { Shelf } from '../shared-headers.js';
import { createVariable, declareName, giveLinkage } from './names.js';
import type { Parser } from './parser.js';
import { recordBodies } from './record-bodies.js';
import type { Meaning, NameTrace, Tag } from './scope.js';

/** Stands for all that one unit recorded of system headers, or of the others. */
export type Source = symbol;

interface Recorded {
  readonly source: Source;
  readonly language: Language;
  readonly tokens: readonly Token[];
  readonly pack: number | undefined;
  readonly names: NameTrace<Meaning>;
  readonly tags: NameTrace<Tag>;
  /** Each struct that it leaves open, and the keyword of the definition that the unit has for it. */
  readonly open: readonly (readonly [tag: string, body: Token | undefined])[];
  readonly declaration: Declaration;
  readonly records: readonly RecordDefinition[];
  readonly typedefs: readonly Typedef[];
  readonly annotations: readonly Node[];
  readonly declarators: readonly WrittenDeclarator[];
  readonly detached: readonly Expression[];
  readonly occurrences: readonly Occurrence[];
}

/** Thrown before the unit changes something that it took from `source`. */
export class SharingConflict extends Error {
  constructor(readonly source: Source) {
    super('a shared struct would change');
  }
}

/** Bounds the memory kept, and the time lost on recordings that do not fit. */
const MAX_RECORDINGS = 6;

/** For each header, by the offset at which the declaration starts. */
const recordings = new WeakMap<Shelf, Map<number, readonly Recorded[]>>();
/** The meanings and tags that recorded declarations made, and whether each is a system header's. */
const published = new WeakMap<Meaning | Tag, boolean>();

/** One unit's use of the recordings. */
export class SharedDeclarations {
  private run = 0;
  private bodies: ReadonlyMap<string, Token> | undefined;
  private readonly sources = { system: Symbol('system'), project: Symbol('project') };
  private readonly taken = new Map<RecordDefinition, Source>();
  /** What this unit has recorded. Others get it only once the whole unit is known to leave it as it is. */
  private readonly pending = new Map<Recorded, Shelf>();
  private readonly makers = new Map<RecordDefinition, Recorded>();
  /** Of the declaration being parsed: whether it may be recorded, and those whose structs it gives a body. */
  private shareable = false;
  private completed: Recorded[] = [];
  private spoiled = false;

  constructor(
    private readonly input: Preprocessed,
    private readonly mayTake: (source: Source) => boolean,
  ) {}

  /** The file-scope declaration at the parser's place: a recorded one, or what `parse` gives. */
  read(p: Parser, parse: (p: Parser) => ExternalDeclaration): ExternalDeclaration {
    const { runs, file } = this.input;
    while (this.run + 1 < runs.length && runs[this.run + 1].start <= p.index) this.run++;
    const run = runs.at(this.run);
    const inHeader =
      run && p.index >= run.start && p.index < run.start + run.stretch.tokens.length && run.stretch.file !== file;
    const recorded =
      inHeader &&
      recordings
        .get(run.shelf)
        ?.get(offsetOf(p.token))
        ?.find((candidate) => this.fits(p, candidate));
    if (recorded) return this.take(p, recorded);
    this.shareable = false;
    const declaration = inHeader ? this.record(p, run, parse) : parse(p);
    if (this.completed.length > 0) {
      if (!this.shareable) for (const maker of this.completed) this.pending.delete(maker);
      this.completed = [];
    }
    return declaration;
  }

  /** The declaration being parsed depends on something of this unit alone. */
  forbid(): void {
    this.shareable = false;
  }

  /** Call it before a change to a struct. `body` is the keyword of its definition, if that is the change. */
  beforeChange(record: RecordDefinition, body?: Token): void {
    const source = this.taken.get(record);
    if (source) throw new SharingConflict(source);
    const maker = this.makers.get(record);
    if (!maker) return;
    if (body && sameToken(body, this.bodyOf(record.tag ?? ''))) this.completed.push(maker);
    else this.spoiled = true;
  }

  /** Offers what this unit recorded to the units after it. */
  publish(): void {
    if (this.spoiled) return;
    for (const [recorded, shelf] of this.pending) {
      const offset = offsetOf(recorded.tokens[0]);
      const offsets = recordings.get(shelf) ?? new Map<number, readonly Recorded[]>();
      offsets.set(offset, (offsets.get(offset) ?? []).slice(1 - MAX_RECORDINGS).concat(recorded));
      recordings.set(shelf, offsets);
    }
  }

  private bodyOf(tag: string): Token | undefined {
    return (this.bodies ??= recordBodies(this.input)).get(tag);
  }

  private fits(p: Parser, { source, language, tokens, pack, names, tags, open }: Recorded): boolean {
    return (
      language === p.unit.language &&
      pack === p.packing.at(-1) &&
      p.names.agreesWith(names) &&
      p.tags.agreesWith(tags) &&
      open.every(([tag, body]) => sameToken(this.bodyOf(tag), body)) &&
      tokens.every((token, index) => sameToken(token, p.tokens[p.index + index])) &&
      this.mayTake(source)
    );
  }

  private take(p: Parser, recorded: Recorded): Declaration {
    const { unit } = p;
    const { declaration } = recorded;
    // The unit's list must hold the very tokens that the nodes do.
    const tokens = p.tokens as Token[];
    let { index } = p;
    for (const token of recorded.tokens) tokens[index++] = token;
    p.seek(index);
    for (const { name, value } of recorded.tags.writes) p.tags.declare(name, value, p.index);
    for (const { value } of recorded.names.writes) {
      if (value.kind !== 'variable')
        declareName(p, (value.kind === 'typedef' ? value.typedef : value.constant).token, value);
    }
    for (const record of recorded.records) {
      this.taken.set(record, recorded.source);
      (p.system ? unit.systemRecords : unit.records).push(record);
    }
    for (const typedef of recorded.typedefs) unit.typedefs.push(typedef);
    for (const annotation of recorded.annotations) unit.annotations.push(annotation);
    for (const expression of recorded.detached) unit.detached.push(expression);
    for (const occurrence of recorded.occurrences) unit.occurrences?.push(occurrence);

    const variables = declaration.variables.map(({ variable: model }) => {
      const { token, declarator, specifiers, type, storage } = model;
      const { first, last } = declarator;
      const variable = createVariable(p, { first, last, name: token, token }, specifiers, type, storage);
      variable.attributes = model.attributes;
      variable.lock = model.lock;
      variable.defines = model.defines;
      giveLinkage(p, variable, model.linkage === 'internal');
      declareName(p, token, { kind: 'variable', variable });
      return { variable, initialiser: undefined };
    });
    let next = 0;
    for (const written of recorded.declarators) {
      if (!written.variable || written.variable.linkage === 'none') unit.declarators.push(written);
      else {
        const { specifiers, base, declarator, name, type, context } = written;
        unit.declarators.push({
          specifiers,
          base,
          declarator,
          name,
          type,
          variable: variables[next++].variable,
          context,
        });
      }
    }
    const { kind, first, last, specifiers, typedefs } = declaration;
    return variables.length === 0 ? declaration : { kind, first, last, specifiers, variables, typedefs };
  }

  private record(p: Parser, run: SharedRun, parse: (p: Parser) => ExternalDeclaration): ExternalDeclaration {
    const { unit, index: start, packing, system } = p;
    const { typedefs, annotations, declarators, detached, occurrences = [] } = unit;
    const records = system ? unit.systemRecords : unit.records;
    const before = [records, typedefs, annotations, declarators, detached, occurrences].map(({ length }) => length);
    const loose = unit.errors.length + unit.mutexes.length;
    this.shareable = true;
    const [names, tags] = [p.names.startTrace(start), p.tags.startTrace(start)];
    const declaration = parse(p);
    p.names.endTrace();
    p.tags.endTrace();

    const made = records.slice(before[0]);
    const open = made.flatMap(({ tag, fields, local }) =>
      tag && !fields && !local ? [[tag, this.bodyOf(tag)] as const] : [],
    );
    // A system header's recordings outlive the project, so they must not lead to it.
    const isShared = ({ value }: { readonly value: Meaning | Tag | undefined }): boolean =>
      value === undefined || (system ? published.get(value) === true : published.has(value));
    this.shareable &&=
      p.index <= run.start + run.stretch.tokens.length &&
      p.packing === packing &&
      unit.errors.length + unit.mutexes.length === loose &&
      names.reads.every(isShared) &&
      tags.reads.every(isShared) &&
      open.every(([, body]) => !body || body.file.system || (!system && body.file !== this.input.file)) &&
      declaration.kind === 'declaration' &&
      isSettled(p, declaration, made);
    if (!this.shareable || declaration.kind !== 'declaration') return declaration;

    const recorded: Recorded = {
      source: system ? this.sources.system : this.sources.project,
      language: unit.language,
      tokens: p.tokens.slice(start, p.index),
      pack: packing.at(-1),
      names: {
        reads: trimmed(names.reads),
        writes: trimmed(names.writes.filter(({ value }) => value.kind !== 'variable')),
      },
      tags: { reads: trimmed(tags.reads), writes: trimmed(tags.writes) },
      open: trimmed(open),
      // The unit's own variables lead to its other declarations, which the recording must not keep alive.
      declaration: system ? withDetachedVariables(declaration) : declaration,
      records: trimmed(made),
      typedefs: trimmed(typedefs.slice(before[1])),
      annotations: trimmed(annotations.slice(before[2])),
      declarators: trimmed(declarators.slice(before[3])),
      detached: trimmed(detached.slice(before[4])),
      occurrences: trimmed(
        occurrences
          .slice(before[5])
          .filter(({ referent }) => referent.kind !== 'variable' || referent.variable.linkage === 'none'),
      ),
    };
    for (const { value } of [...recorded.names.writes, ...tags.writes]) published.set(value, system);
    for (const record of made) this.makers.set(record, recorded);
    this.pending.set(recorded, run.shelf);
    return declaration;
  }
}

function offsetOf(token: Token): number {
  while (token.expansion) token = token.expansion.name;
  return token.start;
}

/** Whether two tokens say the same, were spelled at one place, and came through the same macro uses. */
function sameToken(a: Token | undefined, b: Token | undefined): boolean {
  for (; a !== b; a = a.expansion?.name, b = b.expansion?.name) {
    if (!a || !b || a.start !== b.start || a.file !== b.file || a.text !== b.text) return false;
  }
  return true;
}

/** Whether the declaration means the same whatever comes before and after it. */
function isSettled(p: Parser, { variables, typedefs }: Declaration, records: readonly RecordDefinition[]): boolean {
  const binders = [...typedefs, ...records].flatMap(({ parameters }) => parameters);
  return (
    !binders.some((variable) => p.unit.kinds.isUndecided(variable)) &&
    variables.every(
      ({ variable, initialiser }) =>
        !initialiser && (variable.linkage === 'external' || variable.redeclarations[0] === variable),
    )
  );
}

function withDetachedVariables(declaration: Declaration): Declaration {
  if (declaration.variables.length === 0) return declaration;
  const variables = declaration.variables.map(({ variable, initialiser }) => ({
    variable: { ...variable, redeclarations: [] },
    initialiser,
  }));
  return { ...declaration, variables };
}
