#!/usr/bin/env node
import { cc } from './commands/cc.js';
import { runCommand } from './run.js';

await runCommand(() => cc(process.argv.slice(2)));
