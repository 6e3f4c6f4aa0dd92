import { runCc, type Translator } from '../../cc/driver.js';
import { isStackOverflow } from '../failure.js';

/** A thread with a large stack costs start-up time on every file of a build, so only files that need one pay. */
const translate: Translator = async (job, inputs) => {
  (await import('../tuning.js')).optimiseOnlyHotCode();
  try {
    return (await import('../../cc/translate.js')).translate(job, inputs);
  } catch (error) {
    if (!isStackOverflow(error)) throw error;
    return (await import('../engine.js')).inEngine('translate', { job, inputs });
  }
};

export function cc(args: string[]): Promise<number> {
  return runCc(args, translate);
}
