#!/usr/bin/env node
import { cc } from './commands/cc.js';
import { commandArguments, runCommand } from './run.js';

void runCommand(() => cc(commandArguments()));
