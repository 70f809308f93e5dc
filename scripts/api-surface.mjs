// Works out what the entry points expose, from the declarations that the compiler emits for them.
import { join } from 'node:path';
import ts from 'typescript';

/** A program of the emitted declarations, in which inferred types are spelled out. */
function declarationProgram(root, sources) {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const emitted = new Map();
  const emitOptions = { ...options, declaration: true, emitDeclarationOnly: true, noCheck: true };
  ts.createProgram(fileNames, emitOptions).emit(undefined, (name, text) => emitted.set(name, text));

  const host = ts.createCompilerHost(options);
  host.readFile = (name) => emitted.get(name) ?? ts.sys.readFile(name);
  host.fileExists = (name) =>
    emitted.has(name) || (!emitted.has(declarationOf(name)) && ts.sys.fileExists(name));
  const files = sources.map((source) => declarationOf(join(root, source)));
  return { program: ts.createProgram(files, options, host), files, emitted };
}

const declarationOf = (path) => path.replaceAll('\\', '/').replace(/\.ts$/, '.d.ts');

const statementOf = (node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node);

/**
 * For each entry point, its `exports` by name and the `declarations` that they lead to. A
 * declaration is listed once, under the first entry point that exports it, or else that uses it.
 */
export function surfaceOf(root, entryPoints) {
  const { program, files, emitted } = declarationProgram(root, Object.values(entryPoints));
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const statementsOf = (symbol) =>
    (symbol.declarations ?? [])
      .map(statementOf)
      .filter(({ parent }) => parent && ts.isSourceFile(parent) && emitted.has(parent.fileName));

  const modules = files.map((file) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .map((symbol) => ({
        name: symbol.name,
        isTypeOnly: symbol.declarations.some(ts.isTypeOnlyExportDeclaration),
        target: resolve(symbol),
      })),
  );
  const exported = new Set(modules.flat().map(({ target }) => target));
  const listed = new Set();

  return Object.keys(entryPoints).map((entryPoint, index) => {
    const declarations = [];
    const list = (symbol) => {
      const statements = statementsOf(symbol);
      if (listed.has(symbol) || statements.length === 0) return;
      listed.add(symbol);
      declarations.push({
        name: symbol.name,
        isExported: exported.has(symbol),
        statements,
        undocumented: undocumented(checker, symbol, statements),
      });
      statements.forEach(follow);
    };
    const follow = (node) => {
      const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (symbol && !exported.has(resolve(symbol))) list(resolve(symbol));
      ts.forEachChild(node, follow);
    };
    for (const { target } of modules[index]) list(target);
    return { entryPoint, exports: modules[index], declarations };
  });
}

function membersOf(node) {
  if (ts.isIntersectionTypeNode(node)) return node.types.flatMap(membersOf);
  return ts.isTypeAliasDeclaration(node) ? membersOf(node.type) : [...(node.members ?? [])];
}

/** The names of a symbol and its members for which an editor shows no TSDoc, own or inherited. */
function undocumented(checker, symbol, statements) {
  const isBare = (one) => one.getDocumentationComment(checker).length === 0;
  const members = statements
    .flatMap(membersOf)
    .filter(({ name }) => name && !ts.isPrivateIdentifier(name))
    .filter(({ name }) => isBare(checker.getSymbolAtLocation(name)))
    .map(({ name }) => `${symbol.name}.${name.getText()}`);
  return isBare(symbol) ? [symbol.name, ...members] : members;
}
