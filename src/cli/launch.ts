#!/usr/bin/env node
// `cc` runs once per source file, and its arguments are the compiler's. It skips the option parser, and also Node's
// loader of ES modules, which alone takes longer to start than the driver does to run.
import { createRequire } from 'node:module';

if (process.argv[2] === 'cc') {
  process.argv.splice(2, 1);
  createRequire(import.meta.url)('./cyc-port-cc.cjs');
} else void import(new URL('./main.js', import.meta.url).href);
