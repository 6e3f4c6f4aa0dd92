import { runCc } from '../../cc/driver.js';
import { isStackOverflow } from '../failure.js';
import { optimiseOnlyHotCode } from '../tuning.js';

/** A thread with a large stack costs start-up time on every file of a build, so only files that need one pay. */
export async function cc(args: string[]): Promise<number> {
  optimiseOnlyHotCode();
  try {
    return runCc(args);
  } catch (error) {
    if (!isStackOverflow(error)) throw error;
    return (await import('../engine.js')).inEngine('cc', args);
  }
}
