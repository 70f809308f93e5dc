import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

/** What `import { RunCache }` should add to a page, minified and gzipped. It is not yet met. */
export const TARGET_BYTES = 20_000;
/** Just above what it does add, so that it cannot grow unseen. Lower this as it shrinks. */
export const MAX_BYTES = 26_700;

/** Bundles one import of the package for a browser, as an application in `directory` would. */
export async function bundleImport(name, directory) {
  const { outputFiles, metafile } = await build({
    stdin: {
      contents: `import { ${name} } from 'runcache-ts'; globalThis.${name} = ${name};`,
      resolveDir: directory,
    },
    bundle: true,
    minify: true,
    metafile: true,
    write: false,
  });
  const [{ text }] = outputFiles;
  const [{ inputs }] = Object.values(metafile.outputs);
  return { code: text, gzippedBytes: gzipSync(text).length, modules: Object.keys(inputs) };
}
