// Says where two types meet in one `void *`, and why each rewritten one became what it did.
import { spellingId } from '../../ir/ids.js';
import { locate } from '../../source/file.js';
import { useSite } from '../../source/spelling.js';
import type { Diagnostic } from '../../source/token.js';
import { unqualified } from '../../types/build.js';
import { printType } from '../../types/print.js';
import type { Reason } from '../context.js';
import type { Round } from './round.js';
import { classOf, has, hiddenIn, isGeneric, opaque, Trait, valueOf, type Shape, type Term } from './term.js';
import type { Site } from './translate.js';
import type { Clash } from './unifier.js';
import { termsAt } from './write.js';

function describePointer(term: Term): string {
  const shape: Shape = valueOf(term) ?? opaque;
  if (shape.kind === 'pointer' && !shape.alias) return `${describePointer(shape.to)}*`;
  if (shape.source) return printType(unqualified(shape.source), '*');
  return shape.kind === 'record' ? `${shape.record.keyword} ${shape.record.tag ?? '{...}'} *` : 'void *';
}

/** Bytes have many types by nature, and so has the argument of a function that only compares or prints it. */
function isWorthReporting({ subject, first, second }: Clash): boolean {
  if (has(subject, Trait.bytes) || (hiddenIn(first.pointee) ?? hiddenIn(second.pointee)) !== undefined) return false;
  return has(subject, Trait.declared | Trait.structural);
}

export function reportClashes({ unifier, setting }: Round): Diagnostic[] {
  const findings = new Map<string, Diagnostic>();
  for (const clash of [...setting.decisions.opaque.values(), ...unifier.clashes]) {
    if (!clash || !isWorthReporting(clash)) continue;
    const [first, second] = [clash.first, clash.second].map(({ pointee }) => describePointer(pointee));
    // A callback and its argument meet their counterparts side by side.
    const key = [clash.at.file.path, locate(clash.at).line, ...[first, second].sort()].join();
    if (findings.has(key)) continue;
    findings.set(key, {
      code: 'cast/mixed-void',
      at: clash.at,
      message: `one \`void *\` holds both \`${first}\` and \`${second}\``,
      related: [
        { at: clash.first.at, message: `here it is \`${first}\`` },
        { at: clash.second.at, message: `here it is \`${second}\`` },
      ],
    });
  }
  return [...findings.values()];
}

export function explainRewrites(sites: readonly Site[]): Reason[] {
  const reasons = new Map<string, Reason>();
  for (const site of sites) {
    const at = useSite(site.token);
    for (const [index, term] of termsAt(site).entries()) {
      const subject = site.kind === 'void' ? 'this `void *`' : `the \`void *\` in this \`${site.token.text}\``;
      const evidence = term.kind === 'unknown' ? classOf(term).evidence : undefined;
      const type = describePointer(term);
      if (isGeneric(term)) {
        const message = `${subject} is a type variable: the code passes it along and never looks at what it points to`;
        reasons.set(`${spellingId(at)}:${index}`, { at, message, chain: [] });
      } else if (evidence && valueOf(term) !== opaque) {
        const chain = [{ at: evidence, message: `here it is \`${type}\`` }];
        reasons.set(`${spellingId(at)}:${index}`, { at, message: `${subject} only ever holds \`${type}\``, chain });
      }
    }
  }
  return [...reasons.values()];
}
