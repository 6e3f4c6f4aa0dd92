import { fileURLToPath } from 'node:url';
import { runCc } from '../../cc/driver.js';
import type { Job } from '../../cc/job.js';
import type * as translation from '../../cc/translate.js';
import type { CachedScript } from '../cached-script.js';
import { isStackOverflow } from '../failure.js';

/** scripts/bundle.js defines it as the digest of the translator's bundle and of the runtime's headers. */
declare const TRANSLATOR_VERSION: string;

export async function cc(args: string[]): Promise<number> {
  let script: CachedScript | undefined;
  let work = 0;

  async function load(job: Job): Promise<(path: string) => translation.Translation> {
    (await import('../tuning.js')).tuneForShortRuns();
    const filename = fileURLToPath(new URL('./translate.cjs', import.meta.url));
    script = (await import('../cached-script.js')).loadScript(filename, TRANSLATOR_VERSION);
    return (script.exports as typeof translation).createTranslator(job);
  }

  function translator(job: Job): (path: string) => Promise<translation.Translation> {
    const loaded = load(job);
    return async (path) => {
      try {
        const result = (await loaded)(path);
        if (result.kind === 'lowered') work += result.unit.text.length;
        return result;
      } catch (error) {
        if (!isStackOverflow(error)) throw error;
        // A thread with a large stack is slow to start, so only the files that need one pay for it.
        return (await import('../engine.js')).inEngine('translate', { job, path });
      }
    };
  }

  const status = await runCc(args, { version: TRANSLATOR_VERSION, translator });
  script?.save(work);
  return status;
}
