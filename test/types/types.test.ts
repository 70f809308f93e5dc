import { join } from 'node:path';
import ts from 'typescript';

test('the programs compile under strict, and each expected error occurs', () => {
  const programs = ts.sys.readDirectory(join(__dirname, 'programs'), ['.ts']);
  expect(programs).not.toHaveLength(0);
  const program = ts.createProgram(programs, {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    types: ['node', 'jest'],
    paths: {
      'runcache-ts': [join(__dirname, '../../src/index.ts')],
      'runcache-ts/middleware': [join(__dirname, '../../src/middleware/built-in/index.ts')],
    },
  });
  const diagnostics = programs.flatMap((path) =>
    ts.getPreEmitDiagnostics(program, program.getSourceFile(path)),
  );
  expect(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({}))).toBe('');
}, 60_000);
