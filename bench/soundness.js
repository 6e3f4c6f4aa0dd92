// Bundles and runs bench/soundness/main.ts, from the project's root. See docs/soundness.md.
import { build } from 'esbuild';
import { pathToFileURL } from 'node:url';

// Inside the package, so that the bundle finds the runtime and the libraries.
const outfile = 'dist/bench/soundness.js';
const options = { bundle: true, format: 'esm', platform: 'node', packages: 'external', logLevel: 'warning' };
await build({ ...options, entryPoints: ['bench/soundness/main.ts'], outfile });
await import(pathToFileURL(outfile).href);
