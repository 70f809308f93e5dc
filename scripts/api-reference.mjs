// Writes the API reference to docs/reference/api/ from the TSDoc in src. With --check, fails if
// that would change anything. Either way it fails if a public TSDoc comment is on no page.
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Application, Converter, ReflectionKind } from 'typedoc';
import ts from 'typescript';
import { CompactTheme, NODES, NOT_EXPORTED } from './api-reference-theme.mjs';
import { surfaceOf } from './api-surface.mjs';

const TARGET = 'docs/reference/api';

const entryPoints = JSON.parse(readFileSync('entry-points.json', 'utf8'));
const surface = surfaceOf(process.cwd(), entryPoints);

/** Names a module after its entry point, and adds the types that it uses but does not export. */
function completeModule(context, module) {
  if (!module.kindOf(ReflectionKind.Module)) return;
  const path = resolve(context.getSymbolFromReflection(module).valueDeclaration.fileName);
  const { entryPoint, declarations } = surface.find(
    (one) => resolve(entryPoints[one.entryPoint]) === path,
  );
  module.name = entryPoint;
  for (const { name, statements } of declarations.filter(({ isExported }) => !isExported)) {
    const source = statements[0].getSourceFile().fileName.replace(/\.d\.ts$/, '.ts');
    const file = context.program.getSourceFile(source);
    const symbol = context.checker.resolveName(name, file, ts.SymbolFlags.Type, true);
    context.converter.convertSymbol(context.withScope(module), symbol);
    NOT_EXPORTED.add(context.getReflectionFromSymbol(symbol));
  }
}

async function generate(out) {
  const app = await Application.bootstrapWithPlugins({
    plugin: ['typedoc-plugin-markdown'],
    entryPoints: Object.values(entryPoints),
    out,
    theme: 'compact',
    router: 'module',
    readme: 'none',
    sort: ['source-order'],
    sortEntryPoints: false,
    excludeExternals: true,
    excludeProtected: true,
    // The order of members needs their sources, which no page shows.
    disableGit: true,
    sourceLinkTemplate: '{path}',
    skipErrorChecking: true,
    logLevel: 'Warn',
  });
  app.renderer.defineTheme('compact', CompactTheme);
  app.converter.on(Converter.EVENT_CREATE_DECLARATION, completeModule);
  app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, one) =>
    NODES.set(one, context.getSymbolFromReflection(one)?.declarations?.[0]),
  );
  app.converter.on(Converter.EVENT_CREATE_SIGNATURE, (_, one, node) => NODES.set(one, node));
  // The only namespace repeats the members of `EVENT` as types.
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const one of project.getReflectionsByKind(ReflectionKind.Namespace))
      project.removeReflection(one);
  });
  await app.generateOutputs(await app.convert());
  if (app.logger.hasErrors() || app.logger.hasWarnings()) throw new Error('TypeDoc complained.');
}

function pagesIn(directory) {
  const read = (file) => readFileSync(join(directory, file), 'utf8').replaceAll('\r\n', '\n');
  const files = existsSync(directory) ? readdirSync(directory) : [];
  return new Map(files.map((file) => [file, read(file)]));
}

/** The summaries of the TSDoc comments in a declaration, but for those of protected members. */
function summariesIn(node) {
  if (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Protected) return [];
  const summaries = (node.jsDoc ?? []).map(({ comment }) => ts.getTextOfJSDocComment(comment));
  ts.forEachChild(node, (child) => void summaries.push(...summariesIn(child)));
  return summaries.filter(Boolean);
}

const wordsOf = (text) => text.replace(/\]\([^)]*\)|@link/g, '').replace(/[^a-z\d]/gi, '');

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

const scratch = mkdtempSync(join(tmpdir(), 'runcache-api-'));
try {
  await generate(scratch);
  const pages = pagesIn(scratch);

  const written = wordsOf([...pages.values()].join(''));
  for (const { name, statements } of surface.flatMap(({ declarations }) => declarations))
    for (const summary of statements.flatMap(summariesIn))
      if (!written.includes(wordsOf(summary))) fail(`${name}: no page says "${summary}"`);

  if (process.argv.includes('--check')) {
    const recorded = pagesIn(TARGET);
    for (const file of new Set([...recorded.keys(), ...pages.keys()]))
      if (recorded.get(file) !== pages.get(file))
        fail(`${TARGET}/${file} is out of date. Run \`npm run docs:api\`.`);
  } else {
    rmSync(TARGET, { recursive: true, force: true });
    cpSync(scratch, TARGET, { recursive: true });
  }
} finally {
  rmSync(scratch, { recursive: true });
}
