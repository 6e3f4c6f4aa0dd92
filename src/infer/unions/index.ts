// Finds the unions that can take a tag and behave as before: those that are only ever read through the member that
// was stored last. That is undecidable, so this weighs evidence. A field must tell the members apart, or every read
// must plainly follow its store, and any sign of punning rules the union out. The evidence comes from a forward
// dataflow analysis of the values that guard each read, as in Jhala, Majumdar and Xu, "State of the Union" (TACAS 2007).
import type { Body } from '../../ir/instructions.js';
import type { Ir } from '../../ir/program.js';
import { useSite } from '../../source/spelling.js';
import type { Diagnostic, Token } from '../../source/token.js';
import type { Field, RecordDefinition } from '../../types/type.js';
import { groupBy, memoised } from '../../util/collections.js';
import type { Constraint } from './discriminants.js';
import { type Hazard, Hazards } from './hazards.js';
import { type Key, Subject, wholeOf, withoutDetours } from './subject.js';
import { isSuspect } from './suspicion.js';
import { type Knowledge, knowledgeOf, type Read, type Uses, usesIn } from './uses.js';
import { isBounded, overlaps } from './value-set.js';

export interface TaggableUnions {
  /** Canonical. */
  readonly records: Set<RecordDefinition>;
  readonly findings: Diagnostic[];
}

/** A member in use while fields have certain values. */
interface Sighting {
  readonly member: Field;
  readonly guards: readonly Constraint[];
  readonly at: Token;
}

/** How many calls up, and through how many of them in all, a guard is looked for. */
const maxCallerDepth = 3;
const maxCallers = 200;

class Evidence {
  readonly hazards: readonly Hazard[];
  readonly uses: readonly Uses[];
  private readonly byBody = new Map<Body, Uses>();

  constructor(readonly subject: Subject) {
    const { found, users } = new Hazards(subject);
    this.hazards = found;
    this.uses = [...users].map((body) => this.usesIn(body));
  }

  usesIn(body: Body): Uses {
    return memoised(this.byBody, body, () => usesIn(this.subject, body));
  }

  /** What each caller knows of the union, as that caller names it. */
  inCallers(body: Body, key: Key): { caller: Body; key: Key | undefined; knowledge: Knowledge }[] {
    const { subject } = this;
    const position = body.fn!.type.parameters.findIndex((parameter) => key.startsWith(subject.variableKey(parameter)));
    if (position < 0 && !key.startsWith('<')) return [];
    return body.owner.calls.flatMap((call) => {
      const caller = call.position.body;
      const state = subject.ir.bodyCalled(call) === body && this.usesIn(caller).calls.get(call);
      const argument = call.args.at(position);
      const given = position < 0 ? key.slice(0, key.indexOf('>') + 1) : argument && subject.keyOf(argument);
      const renamed = given && withoutDetours(given + key.slice(key.indexOf('>') + 1));
      return state ? [{ caller, key: renamed, knowledge: knowledgeOf(state, renamed) }] : [];
    });
  }
}

function sameField(a: Constraint, b: Constraint): boolean {
  return a.field === b.field && (a.mask === b.mask || a.mask === undefined || b.mask === undefined);
}

/** A stored value can be compared with a test of some of its bits. */
function areApart(a: Constraint, b: Constraint): boolean {
  if (a.mask === b.mask) return !overlaps(a.values, b.values);
  const [whole, { mask, values }] = a.mask === undefined ? [a, b] : [b, a];
  return whole.values.every(([low, high]) => {
    const bits = low === high && mask !== undefined ? Number(BigInt(low) & mask) : undefined;
    return bits !== undefined && !overlaps([[bits, bits]], values);
  });
}

function separators(a: Sighting, b: Sighting): Field[] {
  return a.guards
    .filter((guard) => b.guards.some((other) => sameField(guard, other) && areApart(guard, other)))
    .map(({ field }) => field);
}

function distinct(subject: Subject, sightings: readonly Sighting[]): Sighting[] {
  const signature = ({ member, guards }: Sighting): string =>
    [
      subject.numberOf(member),
      ...guards.map(({ field, mask, values }) => `${subject.numberOf(field)}&${mask}=${values.join()}`),
    ].join(' ');
  return [...groupBy(sightings, signature).values()].map(([first]) => first);
}

function nameOf({ name }: Field): string {
  return name === '' ? 'an unnamed member' : `\`${name}\``;
}

/** The judgement of one union. */
class Trial {
  readonly findings: Diagnostic[] = [];
  taggable = true;
  private readonly reads: readonly Read[];
  private readonly discriminants = new Set<Field>();
  /** Only with their guards on the discriminants, and only those that have any. */
  private readonly sightings: readonly Sighting[];
  private readonly punned = new Set<Field>();
  /** Reads that some caller may reach with another member in use. */
  private readonly doubted = new Set<Read>();

  constructor(
    private readonly evidence: Evidence,
    private readonly union: RecordDefinition,
  ) {
    const { subject, uses } = evidence;
    this.reads = uses.flatMap(({ reads }) => reads.filter(({ member }) => member.owner === union));
    const read = this.reads.filter(({ stored }) => !stored);
    const stored = uses.flatMap(({ pairs }) => pairs.filter(({ member }) => member.owner === union));
    const all = distinct(subject, [
      ...read,
      ...stored.map(({ member, guard, at }) => ({ member, guards: [guard], at })),
    ]);
    const tested = new Set(uses.flatMap(({ tests }) => tests.map(({ field }) => field)));
    for (const a of all) {
      for (const field of all.flatMap((b) => (a.member === b.member ? [] : separators(a, b)))) {
        if (tested.has(field) || (field.type.kind === 'integer' && field.type.enumeration))
          this.discriminants.add(field);
      }
    }
    const narrowed = all.map((sighting) => ({ ...sighting, guards: this.relevant(sighting.guards) }));
    this.sightings = distinct(subject, narrowed).filter(({ guards }) => guards.length > 0);
  }

  private relevant(guards: readonly Constraint[]): Constraint[] {
    return guards.filter(({ field }) => this.discriminants.has(field));
  }

  private reportPunning(member: Field, at: Token, message: string, other?: Sighting): void {
    this.taggable = false;
    if (this.punned.has(member)) return;
    this.punned.add(member);
    const related = other && [{ at: useSite(other.at), message: `${nameOf(other.member)} is the member in use here` }];
    this.findings.push({ code: 'union/punning', at: useSite(at), message, related });
  }

  /** Whether the knowledge shows that `read.member` is the member in use. It is reported if it shows otherwise. */
  private settles(read: Read, knowledge: Knowledge): boolean {
    const { member, at } = read;
    const { stored, guards } = knowledge;
    // A condition in the callee that is not understood may keep this caller from the read.
    const contradict = (message: string, other?: Sighting): boolean => {
      if (knowledge === read || read.unconditional) this.reportPunning(member, at, message, other);
      else this.doubted.add(read);
      return knowledge === read || read.unconditional;
    };
    if (stored && !stored.includes(member))
      return contradict(`${nameOf(member)} is read after ${nameOf(stored[0])} was stored`);
    if (stored?.length === 1) return true;
    const own: Sighting = { member, guards: this.relevant(guards), at };
    if (own.guards.length === 0) return false;
    const rivals = this.sightings.filter((other) => other.member !== member && separators(own, other).length === 0);
    const names = (sighting: Sighting, field: Field): boolean =>
      sighting.guards.some((guard) => guard.field === field && isBounded(guard.values));
    for (const rival of rivals) {
      const shared = own.guards.find(({ field }) => names(own, field) && names(rival, field));
      if (!shared) continue;
      const message = `${nameOf(member)} is read while \`${shared.field.name}\` has a value that goes with ${nameOf(rival.member)} too`;
      return contradict(message, rival);
    }
    // A test that names its values is not undone by another function's `else`.
    return rivals.length === 0 || own.guards.some(({ values }) => isBounded(values));
  }

  private callersSettle(read: Read): boolean {
    let open = read.key === undefined ? [] : [{ caller: read.body, key: read.key as Key | undefined }];
    const seen = new Set<string>();
    for (let depth = 0; depth < maxCallerDepth && open.length > 0 && seen.size < maxCallers; depth++) {
      const sites = open.map(({ caller, key }) => (key === undefined ? [] : this.evidence.inCallers(caller, key)));
      const unsettled = sites.flat().filter(({ knowledge }) => !this.settles(read, knowledge));
      if (this.doubted.has(read) || sites.some((calls) => calls.length === 0)) return false;
      open = unsettled.filter(({ caller, key }) => {
        const id = `${this.evidence.subject.numberOf(caller)} ${key}`;
        return !seen.has(id) && seen.add(id);
      });
      if (open.length === 0) return true;
    }
    return false;
  }

  /** Reading first and asking afterwards, or reading what was there before the variant changed. */
  private ignoresDiscriminant({ body, key, changed, guards }: Read): boolean {
    if (this.relevant(changed).length > 0) return true;
    if (key === undefined || this.relevant(guards).length > 0) return false;
    return this.evidence
      .usesIn(body)
      .tests.some((test) => this.discriminants.has(test.field) && wholeOf(test.key) === wholeOf(key));
  }

  private judgeUnguarded(read: Read): void {
    const { member, at } = read;
    const [discriminant] = this.discriminants;
    const isKnownVariant = this.sightings.some((sighting) => sighting.member === member);
    if (
      !discriminant ||
      !isKnownVariant ||
      this.doubted.has(read) ||
      isSuspect(read.place) ||
      this.ignoresDiscriminant(read)
    )
      this.taggable = false;
    if (!discriminant) return;
    const message = `${nameOf(member)} is read where no test of \`${discriminant.name}\` shows that it is the member in use`;
    this.findings.push({ code: 'union/unguarded-read', at: useSite(at), message });
  }

  /** A constructor for any variant that clears one member expects the others to read as zero. */
  private clearsThroughMember(): boolean {
    return this.evidence.uses.some(({ clears, computed }) =>
      clears.some(
        ({ member, key }) =>
          member.owner === this.union &&
          computed.some((store) => this.discriminants.has(store.field) && wholeOf(store.key) === wholeOf(key)),
      ),
    );
  }

  judge(): void {
    const { union, evidence } = this;
    const hazards = evidence.hazards.filter((hazard) => hazard.union === union);
    const pun = hazards.find(({ punning }) => punning);
    if (pun)
      this.findings.push({
        code: 'union/punning',
        at: useSite(pun.at),
        message: `a union that holds pointers is punned: ${pun.punning}`,
      });
    const written = new Set(evidence.uses.flatMap((uses) => [...uses.written].filter(({ owner }) => owner === union)));
    const isAlone = (member: Field): boolean => [...written].every((other) => other === member);
    const unguarded: Read[] = [];
    for (const read of this.reads) {
      if (isAlone(read.member) && written.size > 0) continue;
      if (this.settles(read, read) || (hazards.length === 0 && this.callersSettle(read))) continue;
      if (hazards.length === 0 && written.size > 0 && !written.has(read.member)) {
        this.reportPunning(
          read.member,
          read.at,
          `${nameOf(read.member)} is read, but only other members are ever stored`,
        );
      } else unguarded.push(read);
    }
    if (hazards.length > 0 || !this.taggable) {
      this.taggable = false;
      return;
    }
    for (const read of unguarded) this.judgeUnguarded(read);
    // A union that nothing touches is there for its size or alignment, which a tag would change.
    if (written.size + this.reads.length === 0 || this.clearsThroughMember()) this.taggable = false;
  }
}

export function taggableUnions(ir: Ir): TaggableUnions {
  const subject = new Subject(ir);
  const records = new Set<RecordDefinition>();
  if (subject.unions.size === 0) return { records, findings: [] };
  const evidence = new Evidence(subject);
  const findings: Diagnostic[] = [];
  for (const union of subject.unions) {
    const trial = new Trial(evidence, union);
    trial.judge();
    if (trial.taggable) records.add(union);
    for (const finding of trial.findings) findings.push(finding);
  }
  const byPlace = groupBy(findings, ({ code, at }) => `${code} ${at.file.path}:${at.start}`);
  return { records, findings: [...byPlace.values()].map(([first]) => first) };
}
