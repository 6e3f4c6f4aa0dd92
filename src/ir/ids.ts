// Integer names for places in the input, as Clang's source locations are: each file has a range of one number line.
// Every unit, and every use of a macro, gets the same number for one spelling.
import type { SourceFile, Span } from '../source/token.js';
import type { Specifiers } from '../types/tree.js';
import type { NameSite, PointerSite } from '../types/type.js';

const ranges = new Map<string, { readonly base: number; readonly length: number }>();
const bases = new WeakMap<SourceFile, number>();
let [unused, lastAdded] = [0, 0];

function baseOf(file: SourceFile): number {
  let range = ranges.get(file.path);
  if (!range || range.length < file.text.length) {
    ranges.set(file.path, (range = { base: unused, length: file.text.length }));
    unused += range.length + 1;
  }
  bases.set(file, range.base);
  return range.base;
}

export function spellingId({ file, start }: Span): number {
  return (bases.get(file) ?? baseOf(file)) + start;
}

/** A site, or specifiers, that the port adds. Its tokens are those of the text that it will stand in or beside. */
interface Added {
  readonly added?: number;
}

export function added<Site extends PointerSite | NameSite | Specifiers>(site: Site): Site {
  return { ...site, added: --lastAdded };
}

export function isAdded(site: PointerSite | NameSite | Specifiers): boolean {
  return (site as Added).added !== undefined;
}

export function siteId(site: PointerSite | NameSite | Specifiers): number {
  const token = 'token' in site ? site.token : 'name' in site ? site.name : (site.typeToken ?? site.first);
  return (site as Added).added ?? spellingId(token);
}
