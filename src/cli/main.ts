import { run } from './program.js';
import { commandArguments, runCommand } from './run.js';

await runCommand(() => run(commandArguments()));
