#!/usr/bin/env node
import { cc } from './commands/cc.js';
import { commandArguments, runCommand } from './run.js';

await runCommand(() => cc(commandArguments()));
