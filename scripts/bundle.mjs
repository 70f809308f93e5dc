import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

/** The most that `import { RunCache }` may add to a page, minified and gzipped. */
export const MAX_BYTES = 30_000;

/** Bundles one import of the package for a browser, as an application in `directory` would. */
export async function bundleImport(name, directory, { minifyIdentifiers = true } = {}) {
  const { outputFiles, metafile } = await build({
    stdin: {
      contents: `import { ${name} } from 'runcache-ts'; globalThis.${name} = ${name};`,
      resolveDir: directory,
    },
    bundle: true,
    minifySyntax: true,
    minifyWhitespace: true,
    minifyIdentifiers,
    metafile: true,
    write: false,
  });
  const [{ text }] = outputFiles;
  const [{ inputs }] = Object.values(metafile.outputs);
  return { code: text, gzippedBytes: gzipSync(text).length, modules: Object.keys(inputs) };
}
