// Bundles the commands and the library. Chunks load on demand, which keeps start-up short.
import { createHash } from 'node:crypto';
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const forNode = {
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  logLevel: 'warning',
};

rmSync('dist', { recursive: true, force: true });
await build({
  ...forNode,
  entryPoints: {
    'cyc-port': 'src/cli/launch.ts',
    main: 'src/cli/main.ts',
    worker: 'src/cli/worker.ts',
    'lsp-worker': 'src/lsp/worker.ts',
    index: 'src/index.ts',
  },
  splitting: true,
  format: 'esm',
});
copyFileSync('src/cc/redirect.c', 'dist/redirect.c');

// The compiler driver starts once for each file of a build, and CommonJS starts faster.
function commonJs(entryPoints, define = {}) {
  return build({
    ...forNode,
    entryPoints,
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    define: { ...define, 'import.meta.url': 'moduleUrl' },
    banner: { js: "'use strict';const moduleUrl = require('node:url').pathToFileURL(__filename).href;" },
  });
}
await commonJs({ translate: 'src/cc/translate.ts' });
const headers = readdirSync('runtime').flatMap((name) => (name.endsWith('.h') ? `runtime/${name}` : []));
const version = ['dist/translate.cjs', ...headers]
  .reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha256'))
  .digest('hex');
await commonJs(
  { 'cyc-port': 'src/cli/launch.ts', 'cyc-port-cc': 'src/cli/main-cc.ts' },
  { TRANSLATOR_VERSION: `'${version}'` },
);
// The name that the first release gave it.
writeFileSync('dist/cyc-port-cc.js', "#!/usr/bin/env node\nimport './cyc-port-cc.cjs';\n", { mode: 0o755 });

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
