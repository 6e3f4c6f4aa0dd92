import { hasDialectSyntax } from '../../source/file.js';
import type { Token } from '../../source/token.js';
import type { Parser } from './parser.js';

const features = {
  datatypes: 'use a `@tagged union`',
  exceptions: 'return an error code',
  tuples: 'use a struct',
  namespaces: 'give the names a prefix',
  'general patterns': 'open one struct at a time, as in `let S{.f = x} = s;`, and test values with `if` or `switch`',
} as const;

type Feature = keyof typeof features;

export function failUnsupported(p: Parser, at: Token, feature: Feature): never {
  return p.fail('syntax/unsupported', at, `${feature} are not part of this dialect yet`, features[feature]);
}

function featureAt(p: Parser): Feature | undefined {
  const next = p.peek(1);
  const beforeWord = next.kind === 'identifier';
  switch (p.token.text) {
    case 'datatype':
    case 'tunion':
    case 'xtunion':
      return beforeWord || next.text === '{' || next.text === '@' || next.kind === 'type-variable'
        ? 'datatypes'
        : undefined;
    case '@':
      return next.text === 'extensible' && !next.spaceBefore ? 'datatypes' : undefined;
    case 'try':
    case 'catch':
      return beforeWord || next.text === '{' ? 'exceptions' : undefined;
    case 'throw':
      return beforeWord || next.text === '&' || (next.text === '(' && p.peek(2).text === 'new')
        ? 'exceptions'
        : undefined;
    case 'namespace':
    case 'using':
      return beforeWord ? 'namespaces' : undefined;
    case '$':
      return next.text === '(' ? 'tuples' : undefined;
    default:
      return p.token.kind === 'identifier' && next.text === ':' && p.peek(2).text === ':' ? 'namespaces' : undefined;
  }
}

/** Stops at a form of Cyclone that this dialect leaves out. The words are ordinary names anywhere else. */
export function rejectUnsupported(p: Parser): void {
  if (!hasDialectSyntax(p.token.file)) return;
  const feature = featureAt(p);
  if (feature && !p.names.lookup(p.token.text)) failUnsupported(p, p.token, feature);
}
