// Calls that hand a pointer to code which nothing checks. Safe code may make them, since the first release wrote them,
// but a function that does is not counted as safe.
import { useSite } from '../../source/spelling.js';
import type { Diagnostic } from '../../source/token.js';
import type { Program } from '../program.js';
import { asWritten, calledName, holdsSafePointer, namedFunction, withoutConversions } from '../query.js';
import type { CallExpression, Expression, NameExpression, TranslationUnit } from '../tree.js';
import type { Type } from '../type.js';
import { isExpression, walk } from '../walk.js';
import { describe, quote, spanOf } from '../wording.js';
import { holdsPointer } from './bytes.js';
import type { LibraryEntry } from './entry.js';
import { pointerTo, voidType } from '../build.js';
import { sizeOf } from '../layout.js';
import { isNull, mayBeAddress, type Misfit, misfitOf, signedEntry } from './fit.js';
import { followedBuffers } from './followed.js';
import { stateFindings } from './state.js';

export interface UncheckedCall {
  readonly callee: string;
  /** A whole message, which names the callee. */
  readonly why: string;
  readonly hint: string;
}

/** With one `unit` in sight, what the project declares may well be defined in another. */
export type Sight = 'program' | 'unit';

function isAddress(type: Type): boolean {
  return type.kind === 'variable' || holdsPointer(type);
}

function hasNoSignature({ variable }: NameExpression, program: Program, sight: Sight): boolean {
  const { name, redeclarations, implicit } = variable;
  // The compiler's own functions either look at no memory, or need `@unsafe`.
  if (implicit && name.startsWith('__')) return false;
  const inSystem = redeclarations.some(({ token }) => useSite(token).file.system);
  const isOwn = redeclarations.some(({ defines, token }) => defines && !useSite(token).file.system);
  if (isOwn || (sight === 'unit' && !inSystem)) return false;
  return !program.entityOf(variable)?.definitions.length;
}

function unsigned({ variable: { name } }: NameExpression): UncheckedCall {
  return {
    callee: name,
    why: `${quote(name)} has no signature, so nothing checks what it does with the pointers that it is given or returns`,
    hint: 'state its signature in a file that "signatures" in cyc-port.json names',
  };
}

function undefinedObject({ variable, library }: NameExpression, program: Program): UncheckedCall | undefined {
  const { name, type, linkage, redeclarations } = variable;
  if (linkage !== 'external' || library || type.kind === 'function' || !holdsSafePointer(type)) return undefined;
  if (redeclarations.some(({ defines }) => defines) || program.entityOf(variable)?.defined) return undefined;
  const why = `${quote(name)} is defined nowhere in the project, so nothing checks that its pointers are what this declares`;
  return { callee: name, why, hint: 'declare them `*@raw`, or check the file that defines it too' };
}

function explain(misfit: Misfit, callee: string, subject: string): [why: string, hint: string] {
  switch (misfit) {
    case 'raw':
      return [`${callee} trusts ${subject}, which is a raw pointer to it`, 'give it a safe type'];
    case 'short':
      return [`${callee} may go beyond what ${subject} is known to reach`, 'declare it with `?`'];
    case 'type':
      return [`${callee} reads or writes another type than ${subject} points to`, 'give it that type'];
    case 'layout':
      return [`${callee} follows the pointers in ${subject}, which have no bounds`, 'declare them with `?`'];
    case 'follows':
      return [
        `${callee} may follow the raw pointers in ${subject}`,
        'mark it `[[handle]]` if only the library sets them',
      ];
    case 'not-null':
      return [`${callee} trusts ${subject} unless it is null`, 'pass `NULL` if you can'];
    case 'handler':
      return [`${callee} trusts that ${subject} can handle a signal`, 'name a function that takes an `int`'];
    case 'variadic':
      return [
        `the further arguments of ${callee} cannot be checked`,
        'pass constants and safe pointers of the types that it expects',
      ];
  }
}

const unitsOfCalls = new WeakMap<Program, Map<CallExpression, TranslationUnit>>();

/** For the calls that follow a struct's pointers. */
function unitOf(call: CallExpression, program: Program): TranslationUnit | undefined {
  let units = unitsOfCalls.get(program);
  if (!units) unitsOfCalls.set(program, (units = new Map()));
  const { file } = useSite(call.first);
  for (const unit of units.has(call) ? [] : program.units.filter(({ files }) => files.includes(file))) {
    for (const declaration of unit.declarations) {
      if (declaration.kind !== 'function') continue;
      walk(declaration, (node) => {
        if (node.kind === 'call' && calledName(node)?.library?.parameters.some(({ follows }) => follows))
          units.set(node, unit);
      });
    }
  }
  return units.get(call);
}

function unsuited(call: CallExpression, entry: LibraryEntry, program: Program): UncheckedCall | undefined {
  const callee = calledName(call)!.variable.name;
  const positions = entry.parameters.length + (call.instance.variadic ? 1 : 0);
  for (let index = 0; index < positions; index++) {
    const misfit = misfitOf(call, entry, index);
    const follows = entry.parameters.at(index)?.follows;
    const unit = follows && unitOf(call, program);
    if (!misfit && (!follows || (unit && followedBuffers(unit, call, index, follows)))) continue;
    const argument = call.args.at(index);
    const subject = argument ? describe(asWritten(argument), `argument ${index + 1}`) : '';
    const [why, hint] = misfit
      ? explain(misfit, quote(callee), subject)
      : [
          `${quote(callee)} follows raw pointers in ${subject}`,
          'fill the struct in this function, from its own variables',
        ];
    return { callee, why, hint };
  }
  return undefined;
}

/**
 * Set for a call that hands a pointer to code with no signature, or one that the signature cannot check; for the
 * conversion of such a function to a safe pointer; for an assignment to `environ` or `optarg`; and for
 * an object with safe pointers that nothing defines. Whether the expression is in `@unsafe` makes no difference.
 */
export function uncheckedCall(node: Expression, program: Program, sight: Sight = 'program'): UncheckedCall | undefined {
  if (node.kind === 'convert' && node.type.kind === 'pointer' && node.type.form !== 'raw') {
    const name = namedFunction(node.operand);
    if (name?.type.kind !== 'function' || !name.type.parameterTypes.some(isAddress)) return undefined;
    if (name.library?.signature && name.type !== name.variable.type) {
      const { name: callee, parameters } = name.library;
      const needsCall = name.type.variadic || parameters.some((each) => each.follows ?? each.handler ?? each.nullOnly);
      const why = `${quote(callee)} is checked at each call, and a call through this pointer is not`;
      return needsCall ? { callee, why, hint: 'point to a function of your own that calls it' } : undefined;
    }
    return hasNoSignature(name, program, sight) ? unsigned(name) : undefined;
  }
  if (node.kind === 'assign' && node.target.kind === 'name' && node.target.library?.trusted) {
    const callee = node.target.variable.name;
    const why = `the C library follows ${quote(callee)}, and nothing checks what is assigned to it`;
    return isNull(node.value) ? undefined : { callee, why, hint: 'assign it in `@unsafe`' };
  }
  if (node.kind === 'name') return sight === 'program' ? undefinedObject(node, program) : undefined;
  const name = node.kind === 'call' ? calledName(node) : undefined;
  if (node.kind !== 'call' || !name) return undefined;
  const entry = signedEntry(node);
  if (entry) return unsuited(node, entry, program);
  const handsPointer = node.args.some((argument) => isAddress(argument.type) && !isNull(argument));
  // The table lists without a signature those that can do harm with numbers alone, such as `syscall`.
  // An argument for `...` may be taken for an address too, as by `prctl`.
  const hasRest = node.instance.variadic && node.args.slice(node.instance.parameterTypes.length).some(mayBeAddress);
  // A prototype that was written by hand may call a pointer a number.
  const isDisguised =
    !name.variable.token.file.system &&
    node.args.some(
      (argument) =>
        (isAddress(withoutConversions(argument).type) && !isNull(argument)) ||
        (sizeOf(argument.type) === sizeOf(pointerTo(voidType)) && mayBeAddress(argument)),
    );
  const isRisky = handsPointer || hasRest || isDisguised || name.library !== undefined || holdsSafePointer(node.type);
  return isRisky && hasNoSignature(name, program, sight) ? unsigned(name) : undefined;
}

/** For the safe code of the dialect: one for each callee in each function, and one for each use of the library's state. */
export function uncheckedCallFindings(program: Program, sight: Sight = 'program'): Diagnostic[] {
  const findings = new Map<string, Diagnostic>();
  for (const root of program.units.flatMap(({ declarations }) => declarations)) {
    if (root.kind === 'other' || (root.kind === 'function' && root.unsafe)) continue;
    const { file, start } = useSite(root.first);
    if (file.system || !file.dialect) continue;
    for (const found of stateFindings(root)) findings.set(`${found.at.file.path}@${found.at.start}`, found);
    walk(root, (node) => {
      if (node.kind === 'block' && node.unsafe) return false;
      const found = isExpression(node) ? uncheckedCall(node, program, sight) : undefined;
      const key = found && `${file.path}:${start}:${found.callee}`;
      if (!key || findings.has(key)) return true;
      findings.set(key, { code: 'unsafe/unchecked-call', at: spanOf(node), message: found.why, hint: found.hint });
      return true;
    });
  }
  return [...findings.values()];
}
