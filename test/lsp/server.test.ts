import { beforeAll, describe, expect, it } from 'vitest';
import {
  CancellationTokenSource,
  type CodeAction,
  type CompletionItem,
  type Diagnostic,
  type DocumentSymbol,
  type Location,
  LSPErrorCodes,
  type SemanticTokens,
  type SymbolInformation,
  type WorkspaceEdit,
} from 'vscode-languageserver/node.js';
import { legend } from '../../src/lsp/semantic-tokens.js';
import { cycPort, writeFiles } from '../support/cli.js';
import { Client } from './client.js';
import { project } from './project.js';

const start = (files: Record<string, string> = {}): Promise<Client> =>
  new Client({ ...project, ...files }, ['-I', 'include']).start();
const errors = (found: readonly Diagnostic[]): string[] =>
  found
    .filter(({ severity }) => severity === 1)
    .map(({ code, range }) => `${range.start.line + 1} ${String(code).split('/')[0]}`)
    .sort();
const hover = async (client: Client, name: string, marked: string): Promise<string | undefined> =>
  (await client.ask<{ contents: { value: string } } | null>('hover', name, marked))?.contents.value;

describe('errors', () => {
  let client: Client;
  beforeAll(async () => void (client = await start()));

  it('come as one types, also while another function has a syntax error', async () => {
    client.document('list.c');
    expect(errors(await client.diagnostics('list.c'))).toEqual([]);
    client.replace('list.c', 'return numbers[1]', 'int *p; *p = 1;\n  return numbers[1]');
    expect(errors(await client.diagnostics('list.c'))).toEqual(['10 init']);
    client.replace('list.c', 'int sum = 0;', 'int sum = 0;\n  sum +;');
    expect(errors(await client.diagnostics('list.c'))).toEqual(['11 init', '6 syntax']);
    client.replace('list.c', 'int *p;', 'int @p = new 0;');
    expect(errors(await client.diagnostics('list.c'))).toEqual(['6 syntax']);
  });

  it('count UTF-16 units, and have fixes that mend them', async () => {
    const line = 'int third(int *p) { /* é😀 */ return *(p + 2); }';
    client.set('list.c', `${project['list.c']}/* 😀 */ ${line}\n`);
    const [{ range }] = await client.diagnostics('list.c', (found) => found.length > 0);
    expect(client.document('list.c').getText(range)).toContain('p + 2');
    const [fix] = await client.ask<CodeAction[]>('codeAction', 'list.c', '|p + 2', {
      context: { diagnostics: [], only: ['quickfix'] },
    });
    client.apply(fix.edit!);
    expect(client.document('list.c').getText()).toContain('/* 😀 */ int third(int ?p)');
    expect(errors(await client.diagnostics('list.c'))).toEqual([]);
  });

  it('follow a header, unsaved or changed on disk', async () => {
    const renamed = project['include/list.h'].replace('int value', 'int worth');
    const hasErrors = (found: Diagnostic[]): boolean => errors(found).length > 0;
    client.set('include/list.h', renamed);
    expect(errors(await client.diagnostics('list.c', hasErrors))).toEqual(['6 type']);
    client.close('include/list.h');
    await client.diagnostics('list.c', (found) => !hasErrors(found));
    writeFiles(client.root, { 'include/list.h': renamed });
    expect(errors(await client.diagnostics('list.c', hasErrors))).toEqual(['6 type']);
    writeFiles(client.root, project);
    await client.diagnostics('list.c', (found) => !hasErrors(found));
  });

  it('follow a missing header and new flags, in a file that is not saved yet', async () => {
    client.set('new.c', '#pragma cyclone\n#include "later.h"\nint size = SIZE;\n');
    expect(errors(await client.diagnostics('new.c'))).toEqual(['2 input']);
    writeFiles(client.root, { 'include/later.h': '' });
    await client.diagnostics('new.c', (found) => errors(found).join() === '3 type');
    writeFiles(client.root, { 'cyc-port.json': '{ "flags": ["-DSIZE=1"] }' });
    expect(await client.diagnostics('new.c', (found) => found.length === 0)).toEqual([]);
  });

  it('reach files that are not open', async () => {
    writeFiles(client.root, {
      'other.c': '#pragma cyclone\nlong second(long n);\nlong f(void) { return second(1); }\n',
    });
    expect(errors(await client.diagnostics('other.c', (found) => found.length > 0))).toEqual(['2 type']);
  });

  it('end with the server, when the client says so', async () => {
    expect(await client.stop()).toBe(0);
  });
});

describe('in a project', () => {
  let client: Client;
  const pasting =
    '#define GET(name) get_##name\nint get_x;\nstruct a { int v; } a; struct b { int v; } b;\n#define V(s) s.v\nint f(void) { return GET(x) + V(a) + V(b); }\n';
  beforeAll(async () => void (client = await start({ 'macros.c': pasting })));
  const places = async (method: string, name: string, marked: string): Promise<string[]> =>
    (await client.ask<Location[]>(method, name, marked, { context: { includeDeclaration: true } }))
      .map((each) => client.show(each))
      .sort();

  it.each([
    ['main.c', 'return to|tal', 'list.c:4'],
    ['main.c', '.val|ue = 1', 'include/list.h:3'],
    ['main.c', 'return su|m', 'main.c:3'],
    ['list.c', 'FIR|ST(list)', 'include/list.h:2'],
    ['list.c', 'FIRST(li|st)', 'list.c:4'],
    ['list.c', 'total(List| ', 'include/list.h:4'],
    ['list.c', 'struct |node', 'include/list.h:3'],
    ['list.c', 'DO|WN', 'include/list.h:5'],
    ['include/list.h', '->he|ad', 'include/list.h:4'],
  ])('%s finds the definition of %s', async (name, marked, place) => {
    expect(await places('definition', name, marked)).toEqual([place]);
  });

  it('finds references', async () => {
    expect(await places('references', 'list.c', 'int to|tal')).toEqual(['include/list.h:6', 'list.c:4', 'main.c:13']);
    expect(await places('references', 'list.c', 'int s|um')).toEqual(['list.c:5', 'list.c:6', 'list.c:7']);
    expect(await places('references', 'list.c', 'FIR|ST')).toEqual(['include/list.h:2', 'list.c:6']);
  });

  it('lists symbols', async () => {
    const names = ({ name, children = [] }: DocumentSymbol): string =>
      name + (children.length > 0 ? `(${children.map(names).join(' ')})` : '');
    const symbols = await client.ask<DocumentSymbol[]>('documentSymbol', 'include/list.h', '|');
    expect(symbols.map(names).join(' ')).toBe('FIRST node(value next) List(head count tag) order UP DOWN total');
    const found = await client.send<SymbolInformation[]>('workspace/symbol', { query: 'TOtl' });
    expect(found.map(({ name, location }) => `${name} ${client.show(location)}`)).toEqual(['total list.c:4']);
  });

  it('completes fields and names in a statement that is not whole', async () => {
    const offered = async (text: string): Promise<string[]> => {
      client.set('list.c', project['list.c'].replace('  return sum;', `  { int gone; }\n  ${text}\n  int later;`));
      return (await client.ask<CompletionItem[]>('completion', 'list.c', `  ${text}|\n  int later`)).map(
        ({ label }) => label,
      );
    };
    expect(await offered('list->')).toEqual(['head', 'count', 'tag']);
    expect(await offered('if (FIRST(list)->next[0].va')).toEqual(['value', 'next']);
    expect(await offered('// list->')).toEqual([]);
    expect(await offered('struct ')).toContain('node');
    const names = await offered('return s');
    expect(names).toEqual(expect.arrayContaining(['sum', 'list', 'total', 'List', 'UP', 'FIRST', 'strtol', 'rnew']));
    expect(names.filter((name) => ['gone', 'later', 'numbers'].includes(name))).toEqual([]);
    client.set('list.c', project['list.c']);
  });

  it('colours annotations', async () => {
    const document = client.set(
      'colours.c',
      '#pragma cyclone\nint f(char ?`r s, int *@raw p) { return s ? numelts(s) : 0; }',
    );
    const { data } = await client.ask<SemanticTokens>('semanticTokens/full', 'colours.c', '|');
    const shown: string[] = [];
    for (let index = 0, character = 0; index < data.length; index += 5) {
      character += data[index + 1];
      const text = document.getText({
        start: { line: 1, character },
        end: { line: 1, character: character + data[index + 2] },
      });
      shown.push(`${text}:${legend.tokenTypes[data[index + 3]]}`);
    }
    expect(shown.join(' ')).toBe(
      'f:function ?:modifier `r:typeParameter s:parameter @:modifier raw:modifier p:parameter s:parameter numelts:keyword s:parameter',
    );
    client.close('colours.c');
  });

  it('shows types, and why a pointer is raw or fat', async () => {
    expect(await hover(client, 'list.c', 'return num|bers')).toBe('```c\nint ?numbers\n```');
    expect(await hover(client, 'list.c', 'FIR|ST')).toContain('#define FIRST(list)');
    const reasons = { timeout: 60_000 };
    await expect.poll(() => hover(client, 'list.c', 'int |?numbers'), reasons).toContain('list.c:10:');
    await expect.poll(() => hover(client, 'list.c', '*@r|aw made'), reasons).toContain('integer');
  });

  it('gives up a request that is cancelled, or that an edit overtakes', async () => {
    const source = new CancellationTokenSource();
    const command = { command: 'cyc-port.port', arguments: [client.uri('main.c')] };
    const port = (): Promise<unknown> => client.send('workspace/executeCommand', command, source.token);
    const overtaken = port();
    client.set('list.c', `${project['list.c']}\n`);
    client.set('list.c', project['list.c']);
    await expect(overtaken).rejects.toMatchObject({ code: LSPErrorCodes.ContentModified });
    const cancelled = port();
    source.cancel();
    await expect(cancelled).rejects.toMatchObject({ code: LSPErrorCodes.RequestCancelled });
  });

  it.each([
    ['list.c', 'int s|um', 'at', '`at` is in use (list.c:6)'],
    ['list.c', 'int to|tal', 'length', '`length` is in use (main.c:2)'],
    ['list.c', 'int to|tal', 'atoi', '`atoi` is in use'],
    ['list.c', 'at->ne|xt', 'value', '`value` is in use'],
    ['list.c', 'int s|um', 'new', 'is a keyword'],
    ['list.c', 'int s|um', 'a b', 'is not a name'],
    ['macros.c', 'int get|_x', 'y', 'pastes it with `##` (macros.c:5)'],
    ['macros.c', 'int |v', 'w', 'for something else too (macros.c:4)'],
  ])('%s refuses to rename %s to %s', async (name, marked, newName, why) => {
    await expect(client.ask('rename', name, marked, { newName })).rejects.toThrow(why);
  });

  it('renames, and says where it could not', async () => {
    client.apply(await client.ask<WorkspaceEdit>('rename', 'list.c', 'at->val|ue', { newName: 'worth' }));
    client.apply(await client.ask<WorkspaceEdit>('rename', 'list.c', 'FIR|ST', { newName: 'HEAD' }));
    client.apply(await client.ask<WorkspaceEdit>('rename', 'main.c', 'node o|ne', { newName: 'only' }));
    for (const [name, text] of Object.entries(project)) {
      expect(client.document(name).getText()).toBe(
        text
          .replace(/value(?!\+)/g, 'worth')
          .replace('FIRST', 'HEAD')
          .replace(/\bone\b/g, 'only'),
      );
    }
    expect(client.messages).toEqual([expect.stringContaining('main.c:11')]);
  });

  it('ports an unsaved file as the command would, and then finds nothing more', async () => {
    const names = [...Object.keys(project)];
    const texts = (): Record<string, string> =>
      Object.fromEntries(names.map((name) => [name, client.document(name).getText()]));
    const before = texts();
    const port = async (): Promise<string> => {
      const [{ title, command }] = await client.ask<CodeAction[]>('codeAction', 'main.c', '|', {
        context: { diagnostics: [] },
      });
      await client.send('workspace/executeCommand', command);
      return title;
    };
    expect(await port()).toBe('Port this file');
    const ported = texts();
    expect(ported['main.c']).toMatch(/^#pragma cyclone/);
    expect(await port()).toBe('Port again');
    expect(client.messages.at(-1)).toContain('nothing more');

    writeFiles(client.root, before);
    await cycPort(client.root, ['--write', '-I', 'include', 'main.c']);
    names.forEach((name) => client.close(name));
    expect(texts()).toEqual(ported);
  });
});
