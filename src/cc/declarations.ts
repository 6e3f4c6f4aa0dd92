// What a ported object believes of the names that it shares, kept in a section of its own. The linker joins these
// sections, so the output has the claims of exactly the objects that went in, whatever archives they came from.
//
// A claim is stored as the checker's own types without their syntax, so that one comparison serves `check` and `cc`.
import { basename, isAbsolute } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { type Claim, claimOf, governing, usesOf } from '../check/claims.js';
import type { Preprocessed } from '../cparse/preprocess.js';
import type { Token } from '../source/token.js';
import type { TranslationUnit } from '../types/tree.js';
import { spanOf } from '../types/wording.js';
import { DECLARATIONS_SECTION } from './runtime.js';

export interface PlacedClaim extends Claim {
  readonly place: string;
}

/** Change it when the types that are stored change their meaning. Other versions are passed over. */
const VERSION = 'v1:';

/** Keys that lead to syntax, or to what no comparison reads. */
const LEFT_OUT = new Set(
  `site alias specifiers declarator braces parentheses first last tagToken firstMention enumeration variableLength
   local addressTaken`.split(/\s+/),
);

type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Structs, type variables and variables are compared by identity, so each is stored once. */
const hasIdentity = (value: object): boolean => 'keyword' in value || 'binder' in value || 'storage' in value;

function encode(claims: readonly PlacedClaim[]): Json[] {
  const indices = new Map<object, number>([[claims, 0]]);
  function contents(value: object): Json {
    if (Array.isArray(value)) return value.map(stored);
    if ('synthetic' in value) return { text: (value as Token).text };
    const result: Record<string, Json> = {};
    for (const [key, part] of Object.entries(value)) {
      if (part === undefined || LEFT_OUT.has(key)) continue;
      if (key === 'redeclarations') result[key] = [];
      else if (key !== 'token') result[key] = stored(part);
      else if ('keyword' in value) {
        const { system, dialect } = (part as Token).file;
        result[key] = { file: { system, dialect } };
      }
    }
    return result;
  }
  function stored(value: unknown): Json {
    if (typeof value === 'bigint') return { big: String(value) };
    if (typeof value !== 'object' || value === null) return (value ?? null) as Json;
    if (!hasIdentity(value)) return contents(value);
    if (!indices.has(value)) indices.set(value, indices.size);
    return { at: indices.get(value)! };
  }
  const table: Json[] = [];
  for (const value of indices.keys()) table.push(contents(value));
  return table;
}

function decode(table: unknown[]): PlacedClaim[] {
  function revive(holder: object): void {
    const parts = holder as Record<string, unknown>;
    for (const [key, part] of Object.entries(parts)) {
      if (typeof part !== 'object' || part === null) continue;
      if ('at' in part && typeof part.at === 'number') parts[key] = table[part.at];
      else if ('big' in part) parts[key] = BigInt(part.big as string);
      else revive(part);
    }
  }
  for (const value of table) revive(value as object);
  return table[0] as PlacedClaim[];
}

/** The claims for the names that a unit defines or uses. One that it only declares can do no harm. */
export function claimsOf(input: Preprocessed, unit: TranslationUnit): PlacedClaim[] {
  const uses = usesOf(unit);
  const defined = unit.written.declarators.flatMap(({ variable }) =>
    variable?.defines && variable.linkage === 'external' ? [variable.redeclarations] : [],
  );
  return [...new Set([...uses.keys(), ...defined])].flatMap((declarations) => {
    const variable = declarations.length > 0 ? governing(declarations) : undefined;
    if (!variable || variable.token.file.system || variable.name === 'main') return [];
    const { name, line } = input.presumed(spanOf(variable.token));
    // A whole path would make the object depend on where it was built.
    return [
      {
        ...claimOf(variable, () => uses.get(declarations) ?? 'none'),
        place: `${isAbsolute(name) ? basename(name) : name}:${line}`,
      },
    ];
  });
}

/** C that puts the claims into the object. */
export function declarationRecord(input: Preprocessed, unit: TranslationUnit): string {
  const claims = claimsOf(input, unit);
  if (claims.length === 0) return '';
  const packed = deflateRawSync(JSON.stringify(encode(claims)), { level: 1 }).toString('base64');
  const assembly = `.pushsection ${DECLARATIONS_SECTION},"",%progbits\n.ascii "${VERSION}${packed};"\n.popsection`;
  return `__extension__ __asm__(${JSON.stringify(assembly)});\n`;
}

/** The claims of each unit in a linked section. */
export function readDeclarations(section: Buffer): PlacedClaim[][] {
  const records = section.toString('latin1').split(';');
  return records.flatMap((record) => {
    if (!record.startsWith(VERSION)) return [];
    const text = inflateRawSync(Buffer.from(record.slice(VERSION.length), 'base64')).toString();
    return [decode(JSON.parse(text) as unknown[])];
  });
}
