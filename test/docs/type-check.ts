import { join } from 'node:path';
import ts from 'typescript';
import { examplesIn, ROOT } from './pages';

/** The tests' `paths` lead to the source; the rest is what a strict application would use. */
function compilerOptions(): ts.CompilerOptions {
  const { config } = ts.readConfigFile(join(ROOT, 'test/tsconfig.json'), ts.sys.readFile);
  return {
    ...ts.parseJsonConfigFileContent(config, ts.sys, join(ROOT, 'test')).options,
    strict: true,
    module: ts.ModuleKind.ESNext,
    moduleDetection: ts.ModuleDetectionKind.Force,
    jsx: ts.JsxEmit.ReactJSX,
    types: ['node'],
    noUnusedLocals: false,
    noUnusedParameters: false,
    noEmit: true,
  };
}

/** Checks each example as a module of its own, in one compiler run. Returns errors by page. */
export function typeCheck(texts: Record<string, string>) {
  const examples = Object.entries(texts).flatMap(([page, text]) =>
    examplesIn(text).map(({ language, code, line }) => ({
      page,
      file: join(ROOT, `${page}.${line}.${language}`).replaceAll('\\', '/'),
      // Padded, so that an error's line is its line in the page.
      code: '\n'.repeat(line) + code,
    })),
  );
  const options = compilerOptions();
  const host = ts.createCompilerHost(options);
  host.readFile = (name) =>
    examples.find(({ file }) => file === name)?.code ?? ts.sys.readFile(name);
  host.getCurrentDirectory = () => ROOT;
  const files = examples.map(({ file }) => file);
  const program = ts.createProgram(files, options, host);

  return examples.flatMap(({ page, file }) =>
    ts.getPreEmitDiagnostics(program, program.getSourceFile(file)).map((error) => ({
      page,
      line: error.file && error.file.getLineAndCharacterOfPosition(error.start).line + 1,
      message: ts.flattenDiagnosticMessageText(error.messageText, '\n'),
    })),
  );
}
