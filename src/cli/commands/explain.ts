import { UsageError } from '../../project/errors.js';
import { codeEntry, codes } from '../../report/codes/index.js';
import { renderEntry, renderEntryList } from '../../report/explain.js';
import { familyOf } from '../../report/format.js';
import { print, textOptions } from '../output.js';
import { exitStatus } from '../run.js';

function lookUp(name: string | undefined): string {
  if (name === undefined) return renderEntryList(codes);
  const entry = codeEntry(name);
  if (entry) return renderEntry(entry, textOptions(process.stdout));
  const family = codes.filter(({ code }) => familyOf(code) === familyOf(name));
  if (family.length > 0 && name === familyOf(name)) return renderEntryList(family);

  const alike = codes.filter(({ code }) => code.includes(name.slice(name.indexOf('/') + 1)));
  const guesses = (alike.length > 0 ? alike : family).slice(0, 8).map(({ code }) => code);
  const help = guesses.length > 0 ? `Did you mean ${guesses.join(', ')}?` : '`cyc-port explain` lists them all.';
  throw new UsageError(`there is no code '${name}'. ${help}`);
}

export async function explain(code: string | undefined): Promise<number> {
  await print(lookUp(code?.replace(/^\[(.*)\]$/, '$1')));
  return exitStatus.done;
}
