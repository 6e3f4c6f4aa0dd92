// Dialect that the parser never saw: in inactive branches, unused macros and discarded arguments.
//
// There are no types to go by, only tokens and the names that the project declares. The forms that need no types are
// translated, and the others are reported. Such text can also be prose or C++, so a token is taken for dialect only
// where it stands as dialect would.
import { lexFile, lineEnd, startsDirective, startsLine } from '../cparse/lex.js';
import { annotationWords, storageKeywords, typeKeywords } from '../cparse/parser/keywords.js';
import type { SourceFile, Token } from '../source/token.js';
import { builtInTypes, replaceBuiltInType } from './annotations.js';
import type { Rewrite } from './rewrite.js';
import { voidPointer } from './spacing.js';
import { closerOf, through } from './text.js';

/** The names of a project's types. */
export interface TypeNames {
  /** Each tag and typedef name, and how C spells that type. */
  readonly all: ReadonlyMap<string, string>;
  readonly generic: ReadonlySet<string>;
}

function isTypeVariable(token: Token | undefined): boolean {
  return token?.kind === 'type-variable' && !/['`]/.test(token.file.text[token.end] ?? '');
}

/** Whether a `:` answers the `?` at `at` before its expression ends. */
function isConditional(tokens: readonly Token[], at: number): boolean {
  for (let index = at + 1, open = 1; index > 0 && index < tokens.length; index++) {
    const { text } = tokens[index];
    if ([';', ')', ']', '}', '{', '='].includes(text) || startsDirective(tokens[index])) return false;
    if (text === '(' || text === '[') index = closerOf(tokens, index);
    else if (text === '?') open++;
    else if (text === ':' && --open === 0) return true;
  }
  return false;
}

/** The index of the `>` that closes the list at `open`, or -1 where this is no list. */
function angleCloser(tokens: readonly Token[], open: number): number {
  for (let index = open, depth = 0; index < tokens.length; index++) {
    const { text } = tokens[index];
    if ([';', '=', '&&', '||'].includes(text)) break;
    depth += text === '<' ? 1 : text === '>' ? -1 : text === '>>' ? -2 : 0;
    if (depth <= 0) return index;
  }
  return -1;
}

/** `seen` holds the offsets of the tokens that some unit parsed. */
export function translateUnseen(out: Rewrite, file: SourceFile, seen: ReadonlySet<number>, types: TypeNames): void {
  const tokens = lexFile(file);
  const textAt = (index: number): string => tokens[index]?.text ?? '';
  const touches = (index: number): boolean => tokens[index]?.start === tokens[index - 1]?.end;
  /** The last token that is known to belong to a type, and whether a pointer's annotation can follow it. */
  let typeEnd = -1;
  let inPointer = false;
  const drop = (first: number, last: number): number => {
    out.drop(through(tokens[first], tokens[last]));
    if (typeEnd === first - 1) typeEnd = last;
    return last;
  };

  function isSigil(at: number): boolean {
    const [before, after] = [tokens[at - 1], tokens[at + 1]];
    if (!before || !after) return false;
    if (typeEnd === at - 1 || ['(', ',', '*'].includes(before.text)) return true;
    if (before.kind !== 'identifier' || !/^[\w),>?@*`({]/.test(after.text)) return false;
    if (typeKeywords.has(before.text) || /^(?:struct|union|enum)$/.test(textAt(at - 2))) return true;
    if (textAt(at) === '?' && isConditional(tokens, at)) return false;
    if (types.all.has(before.text)) return true;
    // An unknown type, as a declaration would have it: `HANDLE ?p;` or `(HANDLE ?)`.
    const opens =
      startsLine(before) || /^(?:[;{}(),]|const)$/.test(textAt(at - 2)) || storageKeywords.has(textAt(at - 2));
    const closes = /^[)?@*`]/.test(after.text) || /^[;,=()[]$/.test(textAt(at + 2));
    return opens && closes && (!touches(at) || !touches(at + 1) || after.kind !== 'identifier');
  }

  /** `; {effect} : constraints` before the end of a parameter list. Gives its last token, or -1. */
  function contractEnd(at: number): number {
    const isEffect =
      textAt(at) === ';' && textAt(at + 1) === '{' && /^[):]$/.test(textAt(closerOf(tokens, at + 1) + 1));
    const isConstraint = textAt(at) === ':' && (isTypeVariable(tokens[at + 1]) || textAt(at + 1) === 'regions');
    if (!isEffect && !isConstraint) return -1;
    let last = at;
    for (; last > 0 && !['', ')'].includes(textAt(last + 1)); last++) {
      if (textAt(last + 1) === '(' || textAt(last + 1) === '{') last = closerOf(tokens, last + 1) - 1;
      else if (textAt(last + 1) === ';') return -1;
    }
    return last;
  }

  function allocation(at: number): number {
    const type = types.all.get(textAt(at + 1));
    const close = textAt(at + 2) === '{' ? closerOf(tokens, at + 2) : -1;
    if (!type || close < 0) return at;
    out.replace(through(tokens[at], tokens[at + 1]), `CYC_NEW(${type}, `);
    if (close === at + 3) out.wrap(tokens[close], 'zero', '0');
    out.wrap(tokens[close], 'new', '', ')');
    out.need('new', tokens[at]);
    return at + 1;
  }

  function needsTypes(at: number): boolean {
    const [text, next] = [textAt(at), tokens[at + 1]];
    if (/^(?:\.|->)$/.test(textAt(at - 1))) return false;
    if (text === 'region' || text === 'let') return next?.kind === 'identifier' && /^[;={]$/.test(textAt(at + 2));
    if (text === 'new') return next?.text === '{' || next?.kind === 'number';
    const calls = ['rnew', 'rmalloc', 'rcalloc', 'numelts', 'tagcheck', 'valueof', 'newlock'];
    return next?.text === '(' && (calls.includes(text) || (text === 'sync' && textAt(at + 2) === '&'));
  }

  /** Gives the last token that it has dealt with. */
  function translate(at: number): number {
    const token = tokens[at];
    const follows = typeEnd === at - 1 && inPointer;
    if (token.text === '@' && touches(at + 1) && annotationWords.has(textAt(at + 1))) {
      const hasOperand = /^(?:numelts|lock|region|requires)$/.test(textAt(at + 1));
      if (!hasOperand) return drop(at, at + 1);
      if (textAt(at + 2) === '(') return drop(at, Math.max(at + 1, closerOf(tokens, at + 2)));
    }
    if (token.text === '*') [typeEnd, inPointer] = [at, true];
    else if (token.text === '?' || token.text === '@') {
      if (textAt(at - 1) === '[') return drop(at, at);
      if (!isSigil(at)) return at;
      out.replace(token, '*');
      [typeEnd, inPointer] = [at, true];
    } else if (follows && token.text === '{' && touches(at)) return drop(at, Math.max(at, closerOf(tokens, at)));
    else if (isTypeVariable(token)) {
      const kind = textAt(at + 1) === ':' && textAt(at + 2) === ':' ? textAt(at + 3) : '';
      const last = kind ? at + 3 : at;
      if (follows) return drop(at, last);
      out.replace(through(token, tokens[last]), /^[AZ]/.test(kind) ? 'void' : voidPointer);
      [typeEnd, inPointer] = [last, false];
      return last;
    } else if (token.text === '<') {
      const takesArguments = types.generic.has(textAt(at - 1)) || builtInTypes.has(textAt(at - 1));
      const close = takesArguments || isTypeVariable(tokens[at + 1]) ? angleCloser(tokens, at) : -1;
      if (close < 0) return at;
      if (builtInTypes.has(textAt(at - 1))) replaceBuiltInType(out, tokens[at - 1]);
      [typeEnd, inPointer] = [close, false];
      return drop(at, close);
    } else if (token.text === 'fallthru' && textAt(at + 1) === ';') return drop(at, at + 1);
    else if (contractEnd(at) > 0) return drop(at, contractEnd(at));
    else if (needsTypes(at)) {
      const hint = 'export again with the flags that make it active, or mend the copy by hand';
      const message = `\`${token.text}\` is in code that was not analysed, and stays as it is`;
      out.warnings.push({ code: 'export/not-analysed', at: token, message, hint });
    } else if (token.text === 'new') return allocation(at);
    return at;
  }

  for (let at = 0; at < tokens.length; at++) {
    if (startsDirective(tokens[at]) && textAt(at + 1) !== 'define') at = lineEnd(tokens, at) - 1;
    else if (!seen.has(tokens[at].start)) at = translate(at);
  }
}
