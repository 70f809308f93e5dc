import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

/**
 * An alarm on what `import { RunCache }` adds to a page, minified and gzipped. It is there to catch
 * an accident, such as a store that is pulled into the core.
 */
export const MAX_BYTES = 40_000;

/** Bundles one import of the package for a browser, as an application in `directory` would. */
export async function bundleImport(name, directory, entryPoint = 'runcache-ts') {
  const { outputFiles, metafile } = await build({
    stdin: {
      contents: `import { ${name} } from '${entryPoint}'; globalThis.${name} = ${name};`,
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
