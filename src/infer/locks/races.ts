// Decides which of the accesses that may overlap are races worth reporting.
import type { Diagnostic } from '../../source/token.js';
import { enclosingLvalue } from '../../flow/locks/accesses.js';
import { fieldSelectors } from '../../flow/locks/path.js';
import type { Site } from '../../flow/points-to.js';
import { lineStart } from '../../rewrite/edits.js';
import type { Expression } from '../../types/tree.js';
import type { Activation } from './activations.js';
import { type Occurrence, races, type Sharing, type Touch } from './sharing.js';
import { spanOf } from '../../types/wording.js';
import { printLock, printPure, quoted } from './text.js';

export interface Races {
  readonly findings: Diagnostic[];
  /** The racy accesses, and the calls that lead to them, with the places that are raced on. */
  readonly nodes: ReadonlyMap<Expression, ReadonlySet<Site>>;
}

function holds({ held, touch }: Occurrence, mutex: Site): boolean {
  return held.has(mutex) && (touch.mode === 'read' || held.get(mutex) === 'write');
}

export function nameOfSite({ source, fields }: Site): string {
  const names = fields.map(({ name }) => name).filter((name) => name !== '');
  return quoted([...(source.kind === 'variable' ? [source.variable.name] : []), ...names].join('.'), 'its mutex');
}

interface Custom {
  readonly mutex: Site;
  /** The accesses that keep to it, writes first. */
  readonly witnesses: readonly Occurrence[];
}

/** The mutex that most of the contested accesses to a site hold. */
function customOf(occurrences: readonly Occurrence[]): Custom | undefined {
  const score = ({ witnesses }: Custom): number =>
    [...new Set(witnesses.map(({ touch }) => touch))].reduce((sum, { mode }) => sum + (mode === 'write' ? 3 : 2), 0);
  const customs = [...new Set(occurrences.flatMap(({ held }) => [...held.keys()]))].map((mutex) => {
    const keeping = occurrences.filter((occurrence) => holds(occurrence, mutex));
    return {
      mutex,
      witnesses: keeping.sort((a, b) => Number(b.touch.mode === 'write') - Number(a.touch.mode === 'write')),
    };
  });
  return customs.filter(({ witnesses }) => witnesses.length > 0).sort((a, b) => score(b) - score(a))[0];
}

export function findRaces(sharing: Sharing): Races {
  const contested = new Map<Site, Occurrence[]>();
  for (const occurrence of sharing.touches.flatMap(({ occurrences }) => occurrences)) {
    for (const site of new Set(occurrence.rivals.map((rival) => rival.site))) {
      const list = contested.get(site) ?? [];
      contested.set(site, list);
      list.push(occurrence);
    }
  }
  const customs = new Map([...contested].map(([site, occurrences]) => [site, customOf(occurrences)]));
  const findings = new Map<Touch, Diagnostic>();
  const nodes = new Map<Expression, Set<Site>>();
  const mark = (node: Expression, site: Site): void =>
    void nodes.set(node, (nodes.get(node) ?? new Set<Site>()).add(site));

  for (const occurrence of new Set([...contested.values()].flat())) {
    const { touch, activation } = occurrence;
    for (const { other, site, otherSite } of races(occurrence)) {
      // A whole struct has no custom of its own when its fields have.
      const custom = customs.get(site) ?? customs.get(otherSite);
      const isCertain =
        sharing.isUnique(site) &&
        !sharing.mayBePartitioned(occurrence, site) &&
        !sharing.mayBePartitioned(other, otherSite);
      let finding: Diagnostic | undefined;
      if (!custom) finding = isCertain && touch.mode === 'write' ? unguarded(occurrence, other) : undefined;
      else if (!holds(occurrence, custom.mutex)) {
        const isOwnMutex = custom.mutex.object === site.object && custom.mutex.fields.length > 0;
        const isDeliberate = isOwnMutex || (sharing.isUnique(site) && custom.witnesses[0].touch.mode === 'write');
        finding = isCertain || isDeliberate ? missing(occurrence, custom) : undefined;
      }
      if (!finding) continue;
      if (!findings.has(touch)) findings.set(touch, finding);
      mark(touch.when, site);
      const above = new Set([activation]);
      for (const { callers } of above) {
        for (const { call, from } of callers.filter((caller) => caller.call.kind !== 'thread')) {
          mark(call.node, site);
          above.add(from);
        }
      }
    }
  }
  return {
    findings: onePerLine(
      [...findings]
        .sort(([a], [b]) => Number(b.mode === 'write') - Number(a.mode === 'write'))
        .map(([, finding]) => finding),
    ),
    nodes,
  };
}

/** `x = x + 1` is one race, not two. */
function onePerLine(findings: readonly Diagnostic[]): Diagnostic[] {
  const kept = new Map<string, Diagnostic>();
  for (const finding of findings) {
    const { file, start } = finding.at;
    const key = `${file.path}:${lineStart(file.text, start)}:${finding.message.split(' is ')[0]}`;
    if (!kept.has(key)) kept.set(key, finding);
  }
  return [...kept.values()];
}

function subject({ data, throughPointer }: Touch): string {
  const text = printPure(data);
  return throughPointer ? `what ${quoted(text, 'this argument')} points to` : quoted(text, 'this data');
}

const verb = ({ mode }: Touch): string => (mode === 'write' ? 'written' : 'read');

/** The calls by which a thread comes to the access, outermost first. */
function route(activation: Activation): NonNullable<Diagnostic['related']> {
  const [way] = activation.callers;
  if (!way) return [];
  const { name } = activation.routine;
  if (way.call.kind === 'thread')
    return [{ at: spanOf(way.call.node), message: `a thread starts in \`${name}\` here` }];
  return [...route(way.from), { at: spanOf(way.call.node), message: `\`${name}\` is called here` }];
}

/** How the code at the access would spell a pointer to the mutex. */
function operandFor({ data }: Touch, { source, fields }: Site): string | undefined {
  const mutex = fields.at(-1);
  for (let lvalue: Expression | undefined = data; lvalue && mutex; lvalue = enclosingLvalue(lvalue)) {
    if (lvalue.kind !== 'member' || lvalue.field.owner.token.start !== mutex.owner.token.start) continue;
    return printLock({ from: lvalue.object, isPointer: false, selectors: fieldSelectors([mutex]) });
  }
  const isGlobal =
    source.kind === 'variable' && source.variable.storage === 'static' && source.variable.type.kind !== 'array';
  return isGlobal
    ? printLock({ from: source.variable, isPointer: false, selectors: fieldSelectors(fields) })
    : undefined;
}

function missing({ touch, held, activation }: Occurrence, { mutex, witnesses }: Custom): Diagnostic {
  const operand = operandFor(touch, mutex);
  const lock = quoted(operand?.replace(/^&/, ''), nameOfSite(mutex));
  const witness = (witnesses.find((each) => each.touch !== touch) ?? witnesses[0]).touch;
  const isReadLock = held.has(mutex);
  return {
    code: 'lock/missing',
    at: spanOf(touch.data),
    message: `${subject(touch)} is ${verb(touch)} ${isReadLock ? 'under only a read lock on' : 'without'} ${lock}, which guards it elsewhere`,
    hint: isReadLock
      ? 'take the lock with `pthread_rwlock_wrlock`'
      : `put it in ${quoted(operand && `sync (${operand})`, 'a `sync` on that mutex')}, and then remove any \`@unsafe\` around it`,
    related: [
      { at: spanOf(witness.data), message: `here it is ${verb(witness)} with the lock held` },
      ...route(activation),
    ],
  };
}

function unguarded({ touch, activation }: Occurrence, { touch: rival }: Occurrence): Diagnostic {
  const message =
    rival === touch ? 'another thread can run this same code' : `another thread can have it ${verb(rival)} here`;
  return {
    code: 'lock/unguarded',
    at: spanOf(touch.data),
    message: `${subject(touch)} is written while another thread can use it, and no lock guards it`,
    hint: 'put every access in a `sync` on one mutex, or make it `_Atomic` or thread-local',
    related: [{ at: spanOf(rival.data), message }, ...route(activation)],
  };
}
