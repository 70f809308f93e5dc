import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const ROOT = join(__dirname, '../..');
const entryPoints = JSON.parse(readFileSync(join(ROOT, 'entry-points.json'), 'utf8'));

test.each([{}, { exactOptionalPropertyTypes: true }])(
  'the programs compile under strict and %j, and each expected error occurs',
  (flags) => {
    const programs = ts.sys.readDirectory(join(__dirname, 'programs'), ['.ts']);
    expect(programs).not.toHaveLength(0);
    const program = ts.createProgram(programs, {
      strict: true,
      ...flags,
      noEmit: true,
      skipLibCheck: true,
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.ESNext,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
      types: ['node', 'jest'],
      paths: Object.fromEntries(
        Object.entries<string>(entryPoints).map(([name, source]) => [
          `runcache-ts${name === 'index' ? '' : `/${name}`}`,
          [join(ROOT, source)],
        ]),
      ),
    });
    const diagnostics = programs.flatMap((path) =>
      ts.getPreEmitDiagnostics(program, program.getSourceFile(path)),
    );
    expect(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({}))).toBe('');
  },
  60_000,
);
