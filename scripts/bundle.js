// Bundles the commands and the library. Chunks load on demand, which keeps start-up short.
import { rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: { 'cyc-port': 'src/cli/main.ts', 'cyc-port-cc': 'src/cli/main-cc.ts', index: 'src/index.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  logLevel: 'warning',
});
