// The table is many hundreds of entries, of which a program uses a few. So each is read when it is first asked for.
import type { LibraryEntry } from './entry.js';
import { readNotation } from './notation.js';

export type Traits = Omit<LibraryEntry, 'name' | 'signature' | 'parameters'>;

export interface Row {
  readonly name: string;
  read(): LibraryEntry;
}

/** Functions, from prototypes in the notation that each end with `;`. */
export function declare(prototypes: string, traits: Traits = {}): Row[] {
  return prototypes
    .split(';')
    .slice(0, -1)
    .map((text) => ({
      name: /(\w+)\((?<!(?:__attribute__|initializes)\()/.exec(text)![1],
      read: () => ({ ...readNotation(text.trim(), false).entry, ...traits }),
    }));
}

/** As `declare`, for the functions that the first release took as plain C. */
export function declareLenient(prototypes: string, traits: Traits = {}): Row[] {
  return declare(prototypes, { ...traits, lenient: true });
}

/** The same prototypes for each of several words, which stand in the place of `$`. */
export function forEach(words: string, prototypes: string): string {
  return words.replace(/\S+/g, (word) => prototypes.replaceAll('$', word));
}

export function declareObject(name: string, type: string, traits: Traits = {}): Row {
  return { name, read: () => ({ name, signature: `extern ${type} ${name};`, parameters: [], ...traits }) };
}

/** Functions that keep their C type. */
export function declarePlain(names: string, traits: Traits): Row[] {
  return names.split(/\s+/).map((name) => ({ name, read: () => ({ name, parameters: [], ...traits }) }));
}
