#!/usr/bin/env node
import { commandArguments, runCommand } from './run.js';

const args = commandArguments();

// `cc` runs once per source file, and its arguments are the compiler's, so it skips the option parser.
await runCommand(async () =>
  args[0] === 'cc' ? (await import('./commands/cc.js')).cc(args.slice(1)) : (await import('./program.js')).run(args),
);
