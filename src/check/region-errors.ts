// Puts a region that escapes into the user's terms.
import type { Diagnostic, Span } from '../source/token.js';
import { withoutConversions } from '../types/query.js';
import type { Expression, FunctionDefinition, Variable } from '../types/tree.js';
import type { PointerType, Type, TypeVariable } from '../types/type.js';
import { regionsOf, roleOf } from './mentions.js';
import { describeTarget, targetToken, type Demand } from './purpose.js';
import type { Escape, KnownRegion } from './regions.js';
import type { Checker } from './state.js';
import { annotateStar, describe, quote, showVariable, spanOf } from '../types/wording.js';

type Related = { at: Span; message: string };

interface Account {
  /** A clause that says how long the memory lives. */
  readonly lifetime: string;
  readonly hint: string;
  readonly related?: Related;
  readonly fix?: Diagnostic['fix'];
}

/** The local variable whose own storage the expression points into. */
function addressedVariable(value: Expression | undefined): Variable | undefined {
  const pointer = value && withoutConversions(value);
  if (pointer?.kind === 'binary') return addressedVariable(pointer.left);
  if (pointer?.kind !== 'address' && pointer?.kind !== 'decay') return undefined;
  let place = pointer.operand;
  while (place.kind === 'member') place = place.object;
  if (place.kind === 'index') return addressedVariable(place.base);
  return place.kind === 'name' ? place.variable : undefined;
}

function functionName(fn: FunctionDefinition | undefined): string {
  return fn ? quote(fn.variable.name) : 'the function';
}

function mentions(type: Type, variable: TypeVariable): boolean {
  return regionsOf(type).some((region) => region.kind === 'variable' && region.variable === variable);
}

function pointerInto(type: Type, variable: TypeVariable): PointerType | undefined {
  if (type.kind !== 'pointer') return undefined;
  return type.region.kind === 'variable' && type.region.variable === variable ? type : pointerInto(type.to, variable);
}

function blockAccount({ fn, scopes }: Checker, { source, path }: Escape): Account {
  const scope = scopes.binderOf(source);
  if (scope?.kind === 'region') {
    return {
      lifetime: `memory from the region ${quote(source.name)} is released at the end of its block`,
      hint: 'allocate it with `new`, or from a region that is opened further out',
      related: { at: spanOf(scope.opener), message: 'the region is opened here' },
    };
  }
  const addressed = addressedVariable(path[0].value);
  const variable = addressed?.region === source ? addressed : undefined;
  const end = source === fn?.body.region ? functionName(fn) : scope?.kind === 'block' ? 'its block' : 'its statement';
  return {
    lifetime: variable
      ? `${quote(variable.name)} lives until the end of ${end}`
      : `${describe(path[0].value, 'this value')} points to memory that lives until the end of ${end}`,
    hint: 'allocate it with `new`, or declare it where it lives long enough',
    related: variable && { at: spanOf(variable.token), message: `${quote(variable.name)} is declared here` },
  };
}

function parameterAccount({ fn, scopes }: Checker, { source, sink, path, blamed }: Escape): Account {
  const parameter = fn?.type.parameters.find(({ type }) => mentions(type, source));
  const subject = parameter?.name ? quote(parameter.name) : describe(path[0].value, 'this value');
  const related = parameter && { at: spanOf(parameter.token), message: `${subject} is declared here` };
  const lifetime = `${subject} may point to memory that lives only as long as the call of ${functionName(fn)}`;
  const goal = 'region' in sink && sink.region !== 'heap' ? sink.region : undefined;
  if (goal?.binder === 'block') {
    return {
      lifetime: `the effect of ${functionName(fn)} does not promise that what ${subject} points to is still alive`,
      hint: `add ${showVariable(source, 'a name for its region')} to the effect, or leave the effect out`,
      related,
    };
  }
  if (goal && !scopes.binderOf(goal)) {
    return { lifetime, hint: "give the function pointer the function's own regions and effect", related };
  }
  const shorter = goal ? `\`${goal.name || 'r'}` : '`H';
  if (source.name) {
    const longer = roleOf(source) === 'type' ? `regions(\`${source.name})` : `\`${source.name}`;
    return { lifetime, hint: `add the constraint ${quote(`: ${longer} <= ${shorter}`)} after the parameters`, related };
  }
  const pointer = parameter && pointerInto(parameter.type, source);
  const alone = fn?.variable.redeclarations.length === 1;
  const own = pointer && alone ? annotateStar(pointer, shorter) : undefined;
  if (goal?.name === '') return { lifetime, hint: 'give both pointers one region name, such as `r', related };
  if (goal || blamed.purpose.kind !== 'result') {
    return { lifetime, hint: `write ${quote(shorter)} after the star of ${subject}`, related, fix: own };
  }
  const result = fn?.type.result;
  const taken = fn?.type.quantified.some(({ name }) => name === 'r');
  const onResult = result?.kind === 'pointer' && !result.site?.written.region && annotateStar(result, '`r');
  const onParameter = pointer && alone && !taken && annotateStar(pointer, '`r');
  return {
    lifetime,
    hint: `write \`r after the stars of both ${subject} and the result`,
    related,
    fix: onResult && onParameter ? [...onResult, ...onParameter] : undefined,
  };
}

function openedAccount({ scopes }: Checker, { source, sink, path }: Escape): Account {
  const opener = scopes.binderOf(source)?.opener;
  const name = showVariable(source, 'the hidden type');
  const related = opener && { at: spanOf(opener), message: 'the package is opened here' };
  if ('variable' in sink) {
    return { lifetime: `${name} has a meaning only after its \`let\``, hint: 'declare it after the `let`', related };
  }
  const bound = roleOf(source) === 'type' ? 'regions(`a)' : '`a';
  return {
    lifetime: `nothing says that what ${describe(path[0].value, `a value of ${name}`)} points to lives long enough`,
    hint: `bound it in the struct's definition, as in ${quote(`<\`a> : ${bound} <= \`H`)}`,
    related,
  };
}

function accountOf(checker: Checker, escape: Escape): Account {
  if (escape.source.binder === 'block') return blockAccount(checker, escape);
  if (escape.source.binder === 'opened') return openedAccount(checker, escape);
  if (checker.scopes.binderOf(escape.source)) return parameterAccount(checker, escape);
  return {
    lifetime: 'a call through this function pointer may pass short-lived memory',
    hint: "give the function pointer's parameters the same regions as the function's",
  };
}

function describeNeed({ purpose }: Demand, region: KnownRegion): string {
  if (purpose.kind === 'access') return 'it is used here';
  if (purpose.kind === 'call') return `${describeTarget(purpose)} may use it`;
  if (purpose.kind === 'thread') return 'the new thread may outlive it';
  if (purpose.kind === 'result' && region === 'heap') return 'the result must outlive the call';
  const goal =
    region === 'heap'
      ? 'last as long as the heap'
      : `outlive ${showVariable(region, region.binder === 'block' ? 'an outer block' : 'memory that a caller chooses')}`;
  if (purpose.kind === 'constraint') return `${describeTarget(purpose)} requires it to ${goal}`;
  if (purpose.kind === 'package') return `what ${describeTarget(purpose)} hides must ${goal}`;
  if (purpose.kind === 'value' || purpose.kind === 'cast') return `here it must ${goal}`;
  return `what ${describeTarget(purpose)} points to must ${goal}`;
}

export function explainEscape(checker: Checker, escape: Escape): Diagnostic {
  const { sink, path, blamed } = escape;
  const { lifetime, hint, related: origin, fix } = accountOf(checker, escape);
  const last = path[path.length - 1];
  const need = 'variable' in sink ? `${quote(sink.variable.name)} lives longer` : describeNeed(last, sink.region);
  const at = spanOf(blamed.at);
  const related = origin ? [origin] : [];
  const elsewhere = (span: Span): boolean => span.file !== at.file || span.end <= at.start || span.start >= at.end;
  for (const step of new Set([path[0], last])) {
    const span = spanOf(step.at);
    if (elsewhere(span))
      related.push({ at: span, message: `the pointer reaches ${describeTarget(step.purpose)} here` });
  }
  const target = 'variable' in sink ? sink.variable.token : targetToken(last.purpose);
  if (target && !target.file.system) {
    const name = 'variable' in sink ? quote(sink.variable.name) : describeTarget(last.purpose);
    related.push({ at: spanOf(target), message: `${name} is declared here` });
  }
  const used = 'region' in sink && (last.purpose.kind === 'access' || last.purpose.kind === 'call');
  return {
    code: used ? 'region/not-live' : 'region/escape',
    at,
    message: `${lifetime}, but ${need}`,
    hint,
    related,
    fix,
  };
}
