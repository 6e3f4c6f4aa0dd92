// Bundles the commands and the library. Chunks load on demand, which keeps start-up short.
import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: {
    'cyc-port': 'src/cli/main.ts',
    'cyc-port-cc': 'src/cli/main-cc.ts',
    worker: 'src/cli/worker.ts',
    index: 'src/index.ts',
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  logLevel: 'warning',
});
copyFileSync('src/cc/redirect.c', 'dist/redirect.c');

// The dashboard's script and style, which every page embeds. The libraries in it ask that their notices go along.
const notices = ['echarts/NOTICE', 'echarts/licenses/LICENSE-d3', 'zrender/LICENSE', 'diff/LICENSE'].map((file) =>
  readFileSync(`node_modules/${file}`, 'utf8').replaceAll('*/', '* /'),
);
await build({
  entryPoints: [
    { in: 'src/dashboard/client/main.ts', out: 'page' },
    { in: 'src/dashboard/client/page.css', out: 'page' },
  ],
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  format: 'iife',
  target: 'es2022',
  banner: {
    js: `/* Includes Apache ECharts, under https://www.apache.org/licenses/LICENSE-2.0\n\n${notices.join('\n')}*/`,
  },
  logLevel: 'warning',
});
