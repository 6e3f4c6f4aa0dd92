import type { LibraryEntry } from './entry.js';

export type Traits = Omit<LibraryEntry, 'name' | 'signature'>;

/** The parameters of a signature, split at its outermost commas. */
function parametersOf(signature: string): string[] {
  const list = signature.slice(signature.indexOf('(') + 1, signature.lastIndexOf(')'));
  return list.replace(/\([^()]*\)/g, '').split(',');
}

/** A function's entry. Unless `traits` says otherwise, every `const char ?` parameter is a string. */
export function declare(signature: string, traits: Traits = {}): LibraryEntry {
  const prototype = signature.replace(/^__attribute__\S* /, '');
  const name = /\w+$/.exec(prototype.slice(0, prototype.indexOf('(')))![0];
  const strings = parametersOf(prototype).flatMap((parameter, index) =>
    /^\s*const char \?[^?*@]*$/.test(parameter) ? [index] : [],
  );
  return { name, signature: `${signature};`, ...(strings.length > 0 && { strings }), ...traits };
}

export function declareAll(signatures: readonly string[], traits: Traits = {}): LibraryEntry[] {
  return signatures.map((signature) => declare(signature, traits));
}

export function declareObject(name: string, type: string): LibraryEntry {
  return { name, signature: `extern ${type} ${name};` };
}

/** Functions that keep their C type and need `@unsafe`. */
export function declareUnsafe(names: readonly string[], code: string, why: string): LibraryEntry[] {
  return names.map((name) => ({ name, unsafe: { code, why } }));
}
