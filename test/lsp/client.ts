// A client of `cyc-port lsp`, which names places by the text that stands there.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll } from 'vitest';
import { TextDocument } from 'vscode-languageserver-textdocument';
import {
  type CancellationToken,
  createMessageConnection,
  type Diagnostic,
  type Location,
  type PublishDiagnosticsParams,
  type WorkspaceEdit,
} from 'vscode-languageserver/node.js';
import { commandPath, createTree, type Files, readText } from '../support/cli.js';

const clients: Client[] = [];
afterAll(() => Promise.all(clients.map((client) => client.stop())));

export class Client {
  readonly root: string;
  readonly messages: string[] = [];
  private readonly exited: Promise<number | null>;
  private readonly connection;
  private readonly documents = new Map<string, TextDocument>();
  private readonly published = new Map<string, PublishDiagnosticsParams>();
  private onPublished = (): void => undefined;

  constructor(files: Files, args: readonly string[] = []) {
    this.root = createTree(files);
    const server = spawn(process.execPath, [commandPath, 'lsp', ...args], { stdio: ['pipe', 'pipe', 'inherit'] });
    clients.push(this);
    this.exited = new Promise((resolve) => server.on('exit', resolve));
    this.connection = createMessageConnection(server.stdout, server.stdin);
    this.connection.onNotification('textDocument/publishDiagnostics', (params: PublishDiagnosticsParams) => {
      this.published.set(params.uri, params);
      this.onPublished();
    });
    this.connection.onNotification(
      'window/showMessage',
      ({ message }: { message: string }) => void this.messages.push(message),
    );
    this.connection.onRequest('workspace/applyEdit', ({ edit }: { edit: WorkspaceEdit }) => {
      this.apply(edit);
      return { applied: true };
    });
    this.connection.listen();
  }

  async start(): Promise<this> {
    const capabilities = { textDocument: { documentSymbol: { hierarchicalDocumentSymbolSupport: true } } };
    await this.send('initialize', { processId: null, rootUri: pathToFileURL(this.root).href, capabilities });
    this.notify('initialized', {});
    return this;
  }

  /** Gives the server's exit status. */
  async stop(): Promise<number | null> {
    await this.send('shutdown');
    this.notify('exit', {});
    clients.splice(clients.indexOf(this), 1);
    return this.exited;
  }

  send<Result>(method: string, params?: object, token?: CancellationToken): Promise<Result> {
    return this.connection.sendRequest(method, ...[params, token].filter((argument) => argument !== undefined));
  }

  notify(method: string, params: object): void {
    void this.connection.sendNotification(method, params);
  }

  uri(name: string): string {
    return pathToFileURL(join(this.root, name)).href;
  }

  /** Opens it if need be. */
  document(name: string): TextDocument {
    return this.documents.get(this.uri(name)) ?? this.set(name, readText(this.root, name));
  }

  set(name: string, text: string): TextDocument {
    const uri = this.uri(name);
    const version = (this.documents.get(uri)?.version ?? 0) + 1;
    if (version === 1) this.notify('textDocument/didOpen', { textDocument: { uri, languageId: 'c', version, text } });
    else this.notify('textDocument/didChange', { textDocument: { uri, version }, contentChanges: [{ text }] });
    const document = TextDocument.create(uri, 'c', version, text);
    this.documents.set(uri, document);
    return document;
  }

  replace(name: string, old: string, text: string): void {
    const before = this.document(name).getText();
    if (!before.includes(old)) throw new Error(`${name} does not hold ${old}`);
    this.set(
      name,
      before.replace(old, () => text),
    );
  }

  close(name: string): void {
    this.documents.delete(this.uri(name));
    this.notify('textDocument/didClose', { textDocument: { uri: this.uri(name) } });
  }

  apply({ changes = {} }: WorkspaceEdit): void {
    for (const [uri, edits] of Object.entries(changes)) {
      const name = this.nameOf(uri);
      this.set(name, TextDocument.applyEdits(this.document(name), edits));
    }
  }

  /** A request about the place of the `|` in `marked`, which is otherwise text of the document. */
  ask<Result>(method: string, name: string, marked: string, more: object = {}): Promise<Result> {
    const document = this.document(name);
    const start = document.getText().indexOf(marked.replace('|', ''));
    if (start < 0) throw new Error(`${name} does not hold ${marked}`);
    const position = document.positionAt(start + marked.indexOf('|'));
    const params = {
      textDocument: { uri: document.uri },
      position,
      range: { start: position, end: position },
      ...more,
    };
    return this.send(`textDocument/${method}`, params);
  }

  /** As `file:line`. */
  show({ uri, range }: Location): string {
    return `${this.nameOf(uri)}:${range.start.line + 1}`;
  }

  /** The first diagnostics of the file's present text that pass the test. */
  diagnostics(name: string, test: (found: Diagnostic[]) => boolean = () => true): Promise<Diagnostic[]> {
    return new Promise((resolve) => {
      this.onPublished = () => {
        const { version, diagnostics } = this.published.get(this.uri(name)) ?? {};
        if (diagnostics && version === this.documents.get(this.uri(name))?.version && test(diagnostics))
          resolve(diagnostics);
      };
      this.onPublished();
    });
  }

  private nameOf(uri: string): string {
    return decodeURIComponent(uri.replace(`${pathToFileURL(this.root).href}/`, ''));
  }
}
