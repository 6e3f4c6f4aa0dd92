import { join } from 'node:path';
import { Node, Project } from 'ts-morph';
import { expect, test } from 'vitest';
import { packageRoot } from '../support/cli.js';

/** A declaration as a caller sees it: no body and no comments. */
function signatureOf(declaration: Node): string {
  if (Node.isVariableDeclaration(declaration)) {
    return `const ${declaration.getName()}: ${declaration.getTypeNodeOrThrow().getText()}`;
  }
  if (Node.isClassDeclaration(declaration)) {
    return `class ${declaration.getName()} extends ${declaration.getExtends()?.getText()}`;
  }
  const bodyLength = Node.isFunctionDeclaration(declaration) ? declaration.getBodyOrThrow().getFullWidth() : 0;
  const text = declaration.getText();
  return text.slice(0, text.length - bodyLength).replace(/^export | *\/\*\*[^]*?\*\/\n/g, '');
}

test('the public API changes only on purpose', async () => {
  const project = new Project({
    tsConfigFilePath: join(packageRoot, 'tsconfig.json'),
    skipAddingFilesFromTsConfig: true,
  });
  const exported = [...project.addSourceFileAtPath(join(packageRoot, 'src/index.ts')).getExportedDeclarations()];
  const signatures = exported
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([, declarations]) => declarations.map(signatureOf));
  await expect(`${signatures.join('\n\n')}\n`).toMatchFileSnapshot('api.snapshot.txt');
});
