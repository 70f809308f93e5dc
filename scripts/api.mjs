// Writes the report of the public API to api/. With --check, fails if that would change anything.
// Either way it fails on a public name that has no TSDoc. It works on the current directory.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { format } from 'prettier';
import ts from 'typescript';
import { surfaceOf } from './api-surface.mjs';

const printer = ts.createPrinter({ removeComments: true });

// By code unit, since a locale's order differs between machines.
const byName = (a, b) => (a.name > b.name) - (a.name < b.name);

async function reportOf({ entryPoint, exports, declarations }) {
  const names = exports.toSorted(byName).map(({ name, isTypeOnly, target }) => {
    const specifier = name === target.name ? name : `${target.name} as ${name}`;
    return `- \`${isTypeOnly ? 'type ' : ''}${specifier}\``;
  });
  const code = declarations.toSorted(byName).map(({ isExported, statements }) =>
    statements
      .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))
      .map((text) => text.replace(/^(export )?/, isExported ? 'export ' : '// Not exported.\n'))
      .join('\n')
      // Neither the path of a module nor the presence of private fields is part of the API.
      .replace(/import\(["']\.[^)]*\)\.|^ *#private;\n/gm, ''),
  );
  const title = `# runcache-ts${entryPoint === 'index' ? '' : `/${entryPoint}`}`;
  const parts = [title, 'Written by `npm run api`.', names.join('\n'), '```ts', ...code, '```'];
  return format(parts.join('\n\n'), { parser: 'markdown', printWidth: 100, singleQuote: true });
}

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

function compare(file, recorded = '', actual = '') {
  if (recorded === actual) return;
  const only = (sign, text, other) =>
    text.split('\n').flatMap((line) => (other.split('\n').includes(line) ? [] : `${sign} ${line}`));
  const heading = `api/${file} differs from the source. If that is meant, run \`npm run api\`.`;
  fail([heading, ...only('-', recorded, actual), ...only('+', actual, recorded)].join('\n'));
}

const surface = surfaceOf(process.cwd(), JSON.parse(readFileSync('entry-points.json', 'utf8')));
const reports = new Map();
for (const one of surface) reports.set(`${one.entryPoint}.md`, await reportOf(one));

if (process.argv.includes('--check')) {
  const read = (file) => readFileSync(`api/${file}`, 'utf8').replaceAll('\r\n', '\n');
  const recorded = new Map(readdirSync('api').map((file) => [file, read(file)]));
  for (const file of new Set([...recorded.keys(), ...reports.keys()]))
    compare(file, recorded.get(file), reports.get(file));
} else {
  rmSync('api', { recursive: true, force: true });
  mkdirSync('api');
  for (const [file, text] of reports) writeFileSync(`api/${file}`, text);
}

for (const declaration of surface.flatMap(({ declarations }) => declarations)) {
  const { fileName } = declaration.statements[0].getSourceFile();
  const source = fileName.slice(process.cwd().length + 1).replace(/\.d\.ts$/, '.ts');
  for (const name of declaration.undocumented) fail(`${source}: ${name} has no TSDoc`);
}
