// The requests and notifications of the Language Server Protocol, each tied to the module that answers it.
import { resolve } from 'node:path';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { TextDocument } from 'vscode-languageserver-textdocument';
import {
  type CancellationToken,
  CodeActionKind,
  type Connection,
  createConnection,
  type Hover,
  type InitializeParams,
  LSPErrorCodes,
  MessageType,
  ResponseError,
  type ServerCapabilities,
  ShowMessageNotification,
  type TextDocumentPositionParams,
  TextDocuments,
  TextDocumentSyncKind,
} from 'vscode-languageserver/node.js';
import type { Explanation } from '../port/result.js';
import { UsageError } from '../project/errors.js';
import { realPath } from '../project/paths.js';
import { plural } from '../report/format.js';
import { placeOf, relativePath } from '../report/place.js';
import { version } from '../report/version.js';
import type { Span, Token } from '../source/token.js';
import { codeActions, lineEdits, PORT_COMMAND, PORT_KIND, workspaceEdit } from './actions.js';
import { complete } from './completion.js';
import { Diagnostics } from './diagnostics.js';
import { Helper } from './helper.js';
import { renderHover, subjectAt } from './hover.js';
import { documentSymbols, findDefinitions, findReferences, flatSymbols, workspaceSymbols } from './navigation.js';
import { describePlace, planRename } from './rename.js';
import { legend, semanticTokens } from './semantic-tokens.js';
import type { ServerOptions } from './server.js';
import { Session, type View, type WholeProject } from './session.js';
import { wordAt } from './symbols.js';

/** How often the disk is looked at, since many editors watch no files. A large tree is looked at less often. */
const POLL_MS = 1000;
/** How long a hover waits for the reasons, which take a port of the project. */
const WHY_MS = 3000;

const capabilities: ServerCapabilities = {
  positionEncoding: 'utf-16',
  textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
  hoverProvider: true,
  definitionProvider: true,
  referencesProvider: true,
  documentSymbolProvider: true,
  workspaceSymbolProvider: true,
  renameProvider: true,
  completionProvider: { triggerCharacters: ['.', '>'] },
  codeActionProvider: { codeActionKinds: [CodeActionKind.QuickFix, PORT_KIND] },
  executeCommandProvider: { commands: [PORT_COMMAND] },
  semanticTokensProvider: { legend, full: true },
};

function rootOf({ workspaceFolders, rootUri }: InitializeParams): string {
  const uri = workspaceFolders?.[0]?.uri ?? rootUri;
  return realPath(uri?.startsWith('file:') ? fileURLToPath(uri) : '.') ?? process.cwd();
}

export function listen(options: ServerOptions): void {
  const connection = createConnection(process.stdin, process.stdout);
  connection.onInitialize((params) => {
    new Server(connection, new Session(rootOf(params), options), params).start();
    return { capabilities, serverInfo: { name: 'cyc-port', version } };
  });
  connection.listen();
}

class Server {
  private readonly documents = new TextDocuments(TextDocument);
  private readonly diagnostics: Diagnostics;
  /** Keeps the port that `why` is answered from, as of one version of the session. */
  private readonly explainer = new Helper();
  private explained = -1;
  private readonly told = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly session: Session,
    private readonly client: InitializeParams,
  ) {
    const publish: ConstructorParameters<typeof Diagnostics>[1] = (uri, diagnostics) =>
      void connection.sendDiagnostics({ uri, version: this.documents.get(uri)?.version, diagnostics });
    this.diagnostics = new Diagnostics(session, publish, (error) => this.complain(error));
  }

  start(): void {
    const { connection, documents, session, diagnostics } = this;
    documents.onDidChangeContent(({ document }) => {
      session.edit(document.uri, document.getText());
      if (session.version !== this.explained) this.explainer.stop();
      diagnostics.update(session.pathOf(document.uri));
    });
    documents.onDidClose(({ document: { uri } }) => {
      session.close(uri);
      diagnostics.close(session.pathOf(uri), uri);
    });
    documents.onDidSave(() => this.refresh());
    documents.listen(connection);
    connection.onDidChangeWatchedFiles(() => this.refresh());
    connection.onInitialized(() => void this.watch());
    this.answerRequests();
  }

  private tell(type: MessageType, message: string): void {
    void this.connection.sendNotification(ShowMessageNotification.type, { type, message: `cyc-port: ${message}` });
  }

  /** Says a thing once, however often it goes wrong. */
  private complain(error: unknown): void {
    const message = error instanceof Error ? error.message : String(error);
    if (!this.told.has(message)) this.tell(MessageType.Error, message);
    this.told.add(message);
  }

  private refresh(): void {
    try {
      if (this.session.refresh()) this.diagnostics.restart();
      if (this.session.fault) this.complain(this.session.fault);
    } catch (error) {
      this.complain(error);
    }
  }

  private async watch(): Promise<void> {
    for (;;) {
      const start = performance.now();
      this.refresh();
      await sleep(Math.max(POLL_MS, Math.min(50 * (performance.now() - start), 10 * POLL_MS)));
    }
  }

  /** A handler that gives up as soon as its request is cancelled, or the files change under it. */
  private handler<Params, Result>(
    answer: (params: Params, checkpoint: () => void) => Result | Promise<Result>,
  ): (params: Params, token: CancellationToken) => Promise<Result> {
    return async (params, token) => {
      const { version: asked } = this.session;
      const checkpoint = (): void => {
        if (token.isCancellationRequested) throw new ResponseError(LSPErrorCodes.RequestCancelled, 'cancelled');
        if (this.session.version !== asked)
          throw new ResponseError(LSPErrorCodes.ContentModified, 'the files have changed');
      };
      try {
        await setImmediate();
        checkpoint();
        return await answer(params, checkpoint);
      } catch (error) {
        throw error instanceof UsageError ? new ResponseError(LSPErrorCodes.RequestFailed, error.message) : error;
      }
    };
  }

  private viewOf({ textDocument }: { readonly textDocument: { readonly uri: string } }): View {
    return this.session.view(this.session.pathOf(textDocument.uri));
  }

  private placeOf(params: TextDocumentPositionParams): { view: View; offset: number; word: Token | undefined } {
    const view = this.viewOf(params);
    const offset = this.session.positions.offsetOf(view.file, params.position);
    return { view, offset, word: wordAt(view.file, offset) };
  }

  private answerRequests(): void {
    const { connection, session } = this;
    const nests = this.client.capabilities.textDocument?.documentSymbol?.hierarchicalDocumentSymbolSupport;
    const readAll = (checkpoint: () => void): Promise<WholeProject> => session.readAll(checkpoint);
    connection.onHover(this.handler((params, checkpoint) => this.hover(params, checkpoint)));
    connection.onDefinition(
      this.handler(async (params, checkpoint) => {
        const { view, word } = this.placeOf(params);
        return (
          word && (await findDefinitions(view, word, () => readAll(checkpoint))).map((span) => session.locationOf(span))
        );
      }),
    );
    connection.onReferences(
      this.handler(async (params, checkpoint) => {
        const { view, word } = this.placeOf(params);
        const spans = word && findReferences(view, word, await readAll(checkpoint), params.context.includeDeclaration);
        return spans?.map((span) => session.locationOf(span));
      }),
    );
    connection.onDocumentSymbol(
      this.handler((params) => (nests ? documentSymbols : flatSymbols)(session, this.viewOf(params))),
    );
    connection.onWorkspaceSymbol(
      this.handler(async ({ query }, checkpoint) => workspaceSymbols(session, await readAll(checkpoint), query)),
    );
    connection.onRenameRequest(
      this.handler(async (params, checkpoint) => {
        const { view, word } = this.placeOf(params);
        if (!word) throw new UsageError('there is no name here');
        const { places, doubtful } = planRename(session, view, word, await readAll(checkpoint), params.newName);
        if (doubtful.length > 0) {
          const shown = doubtful.slice(0, 10).map((span) => describePlace(session, span));
          this.tell(
            MessageType.Warning,
            `the old name stays in ${plural(doubtful.length, 'place')} that could not be resolved: ${shown.join(', ')}`,
          );
        }
        const locations = places.map((span) => session.locationOf(span));
        return workspaceEdit(locations.map(({ uri, range }) => ({ uri, edit: { range, newText: params.newName } })));
      }),
    );
    connection.onCompletion(
      this.handler((params) => {
        const { view, offset } = this.placeOf(params);
        const isComparison = params.context?.triggerCharacter === '>' && view.file.text[offset - 2] !== '-';
        return isComparison ? [] : complete(session, view, offset);
      }),
    );
    connection.onCodeAction(
      this.handler((params) => {
        const { file } = this.viewOf(params);
        const { only = [''] } = params.context;
        const actions = codeActions(session, file, this.diagnostics.marksOf(file.path), params.range);
        return actions.filter(({ kind }) => only.some((wanted) => kind?.startsWith(wanted)));
      }),
    );
    connection.onExecuteCommand(this.handler((params, checkpoint) => this.port(params.arguments?.[0], checkpoint)));
    connection.languages.semanticTokens.on(this.handler((params) => semanticTokens(session, this.viewOf(params))));
  }

  private async hover(params: TextDocumentPositionParams, checkpoint: () => void): Promise<Hover | undefined> {
    const { positions } = this.session;
    const { view, offset } = this.placeOf(params);
    const subject = subjectAt(view, offset);
    if (!subject) return undefined;
    const reasons = subject.pointer ? await this.why(subject.pointer) : [];
    checkpoint();
    return {
      contents: { kind: 'markdown', value: renderHover(positions.decode(subject.text), reasons) },
      range: positions.rangeOf(subject.at),
    };
  }

  /** The reasons for one pointer, or what to say in their place. */
  private async why(pointer: Span): Promise<readonly Explanation[] | string> {
    const { session, explainer } = this;
    if (!session.project?.named.includes(pointer.file.path)) return [];
    if (this.explained !== session.version) explainer.stop();
    this.explained = session.version;
    const { file, line, column } = placeOf(pointer, session.root);
    const asking = explainer
      .run('why', { options: { ...session.options, overlays: session.overlays }, file, line })
      .then(
        (reasons = []) => {
          const own = reasons.filter(
            (reason) => column <= reason.column && reason.column < column + pointer.end - pointer.start,
          );
          return own.length > 0
            ? own
            : reasons.length > 0
              ? reasons
              : 'The porter knows no reason for this annotation.';
        },
        ({ message }: Error) => `The reason is not known: ${message}`,
      );
    return Promise.race([
      asking,
      sleep(WHY_MS, 'The project is being analysed to find the reason. Hover again in a moment.'),
    ]);
  }

  private async port(uri: unknown, checkpoint: () => void): Promise<null> {
    const { session } = this;
    if (typeof uri !== 'string') throw new UsageError(`${PORT_COMMAND} takes the URI of a file`);
    const path = session.pathOf(uri);
    const name = relativePath(session.root, path);
    const porter = new Helper();
    const progress = await this.connection.window.createWorkDoneProgress();
    progress.begin(`Porting ${name}`);
    const porting = porter
      .run('port', { ...session.options, paths: [path], overlays: session.overlays })
      .catch(({ message }: Error) => {
        throw new UsageError(message);
      });
    let result;
    try {
      while (!(result = await Promise.race([porting, sleep(100, undefined)]))) checkpoint();
      checkpoint();
    } finally {
      porter.stop();
      progress.done();
    }
    const { files, failures } = result;
    if (files.length === 0) {
      if (failures.length > 0) throw new UsageError(`cannot port ${failures[0]}`);
      this.tell(MessageType.Info, `there is nothing more to make safe in ${name}`);
      return null;
    }
    const edits = files.flatMap((ported) =>
      lineEdits(session, ported).map((edit) => ({ uri: session.uriOf(resolve(session.root, ported.file)), edit })),
    );
    await this.connection.workspace.applyEdit({ label: `Port ${name}`, edit: workspaceEdit(edits) });
    return null;
  }
}
