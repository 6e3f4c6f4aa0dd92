// How soon the language server reports an error after an edit inside one function of a ported project.
//   node bench/lsp.js DIR [FLAG]...
// The functions are spread evenly over the project. Nothing is written to disk.
import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { createMessageConnection } from 'vscode-languageserver/node.js';
import { cycPort } from './meter.js';

const EDITS = 100;
const FUNCTION = 12;
/** Only the checker finds this, in safe code. A function in which it finds nothing is timed all the same. */
const FAULT = ' { int *unset; *unset = 1; }';
/** Between edits, as when a person types. */
const KEYSTROKE_MS = 150;

const [directory, ...flags] = process.argv.slice(2);
if (!directory) throw new Error('usage: node bench/lsp.js DIR [FLAG]...');
const server = spawn(cycPort[0], [cycPort[1], 'lsp', ...flags], { stdio: ['pipe', 'pipe', 'inherit'] });
const connection = createMessageConnection(server.stdout, server.stdin);
let onPublished = () => undefined;
connection.onNotification('textDocument/publishDiagnostics', (params) => onPublished(params));
connection.listen();

/** Sends a change, and waits for the diagnostics of that version. */
async function timed(method, textDocument, more) {
  const start = performance.now();
  const { diagnostics } = await new Promise((resolve) => {
    onPublished = (params) =>
      params.uri === textDocument.uri && params.version === textDocument.version && resolve(params);
    connection.sendNotification(`textDocument/${method}`, { textDocument, ...more });
  });
  return { diagnostics, milliseconds: performance.now() - start };
}

const capabilities = { textDocument: { documentSymbol: { hierarchicalDocumentSymbolSupport: true } } };
await connection.sendRequest('initialize', {
  processId: process.pid,
  rootUri: pathToFileURL(directory).href,
  capabilities,
});
connection.sendNotification('initialized', {});

const functions = [];
for (const name of readdirSync(directory, { recursive: true })
  .filter((each) => /\.(?:c|cyc)$/.test(each))
  .sort()) {
  const [uri, text] = [pathToFileURL(join(directory, name)).href, readFileSync(join(directory, name), 'utf8')];
  if (!name.endsWith('.cyc') && !text.includes('#pragma cyclone')) continue;
  const lines = text.split('\n');
  for (const { kind, range } of await connection.sendRequest('textDocument/documentSymbol', {
    textDocument: { uri },
  })) {
    const line = kind === FUNCTION ? lines.findIndex((each, at) => at >= range.start.line && /\{\s*$/.test(each)) : -1;
    if (line >= 0 && line < range.end.line)
      functions.push({ uri, text, at: { line, character: lines[line].trimEnd().length } });
  }
}
if (functions.length === 0) throw new Error(`${directory} has no ported function: run cyc-port --write on it first`);

const count = Math.min(EDITS, functions.length);
const times = [];
const versions = new Map();
let found = 0;
for (let edit = 0; edit < count; edit++) {
  const { uri, text, at } = functions[Math.floor((edit * functions.length) / count)];
  const next = () => ({ uri, version: versions.set(uri, (versions.get(uri) ?? 0) + 1).get(uri) });
  if (!versions.has(uri)) await timed('didOpen', { ...next(), languageId: 'c', text });
  await sleep(KEYSTROKE_MS);
  const { diagnostics, milliseconds } = await timed('didChange', next(), {
    contentChanges: [{ range: { start: at, end: at }, text: FAULT }],
  });
  times.push(milliseconds);
  if (diagnostics.some(({ range, code }) => range.start.line === at.line && code.startsWith('init/'))) found++;
  await timed('didChange', next(), { contentChanges: [{ text }] });
}
server.stdin.end();

times.sort((a, b) => a - b);
const percentile = (share) => `${times[Math.floor(share * (times.length - 1))].toFixed(0)} ms`;
console.log(`${count} edits in ${versions.size} files, of which ${found} drew the checker's error`);
console.log(`median ${percentile(0.5)}, 90th percentile ${percentile(0.9)}, longest ${percentile(1)}`);
