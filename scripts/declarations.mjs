// Adds each entry point's declarations to the build, from one run of the compiler.
import { dirname, resolve } from 'node:path';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';
import ts from 'typescript';

const declarationOf = (source) => resolve(source).replace(/\.ts$/, '.d.ts');

/** The text of each module's declaration file, by its path. `npm run typecheck` checks the types. */
function emitDeclarations(sources) {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, resolve('.'));
  const settings = { ...options, declaration: true, emitDeclarationOnly: true, noCheck: true };
  const host = ts.createCompilerHost(settings);
  const files = new Map();
  const { diagnostics } = ts
    .createProgram(sources, settings, host)
    .emit(undefined, (path, text) => files.set(resolve(path), text));
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host));
  return files;
}

/** Joins the declarations that one entry point needs into one text. */
async function join(source, files, options) {
  const emitted = {
    name: 'emitted-declarations',
    resolveId(id, importer) {
      if (!importer) return id;
      const path = resolve(dirname(importer), id);
      return [`${path}.d.ts`, resolve(path, 'index.d.ts')].find((one) => files.has(one));
    },
    load: (id) => files.get(id),
  };
  const bundle = await rollup({
    ...options,
    input: declarationOf(source),
    plugins: [emitted, dts()],
  });
  const { output } = await bundle.generate({ format: 'es' });
  return output[0].code;
}

/** A plugin that writes `name.d.mts` beside `name.mjs`, and `name.d.cts` beside `name.cjs`. */
export function declarations(entryPoints, options) {
  const texts = new Map();
  return {
    name: 'declarations',
    async buildStart() {
      const files = emitDeclarations(Object.values(entryPoints));
      for (const [name, source] of Object.entries(entryPoints))
        texts.set(name, await join(source, files, options));
    },
    generateBundle({ format }) {
      const extension = format === 'cjs' ? 'd.cts' : 'd.mts';
      for (const [name, source] of texts)
        this.emitFile({ type: 'asset', fileName: `${name}.${extension}`, source });
    },
  };
}
