// Starts one `cyc-port lsp` for each folder of the workspace.
const { languages, workspace } = require('vscode');
const { LanguageClient } = require('vscode-languageclient/node');

const clients = new Map();
const STARTS_WITH_PRAGMA = /^(?:\s|\/\*(?:[^*]|\*(?!\/))*\*\/|\/\/.*\n)*#[ \t]*pragma[ \t]+cyclone\b/;

/** A ported file keeps its name, so only its text tells. As Cyclone, it is also left alone by the extensions for C. */
function classify(document) {
  if (document.languageId === 'c' && STARTS_WITH_PRAGMA.test(document.getText())) {
    languages.setTextDocumentLanguage(document, 'cyclone');
  }
}

function start(folder) {
  const [command, ...args] = workspace.getConfiguration('cycPort', folder).get('command');
  const cwd = folder.uri.fsPath;
  const documentSelector = ['c', 'cyclone'].map((language) => ({ scheme: 'file', language, pattern: `${cwd}/**` }));
  const client = new LanguageClient(
    'cyc-port',
    { command, args, options: { cwd } },
    { documentSelector, workspaceFolder: folder },
  );
  clients.set(folder.uri.toString(), client);
  client.start();
}

function stop({ uri }) {
  clients.get(uri.toString())?.stop();
  clients.delete(uri.toString());
}

exports.activate = ({ subscriptions }) => {
  workspace.textDocuments.forEach(classify);
  workspace.workspaceFolders?.forEach(start);
  subscriptions.push(
    workspace.onDidOpenTextDocument(classify),
    workspace.onDidSaveTextDocument(classify),
    workspace.onDidChangeWorkspaceFolders(({ added, removed }) => {
      removed.forEach(stop);
      added.forEach(start);
    }),
  );
};

exports.deactivate = () => Promise.all([...clients.values()].map((client) => client.stop()));
