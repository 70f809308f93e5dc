import { existsSync, readFileSync, rmSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { transform } from 'esbuild';
import { declarations } from './scripts/declarations.mjs';

/** Name in dist → source. Each needs its entry under `exports` in package.json. */
const ENTRY_POINTS = JSON.parse(readFileSync('entry-points.json', 'utf8'));

/** Files with fixed names, so that `browser` in package.json can swap one for the other. */
const SWAPPED = {
  'chunks/async-hooks': 'src/platform/async-hooks.ts',
  'chunks/async-hooks.browser': 'src/platform/async-hooks.browser.ts',
  'chunks/process-exit': 'src/platform/process-exit.ts',
  'chunks/process-exit.browser': 'src/platform/process-exit.browser.ts',
};

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

const external = (id) =>
  isBuiltin(id) || packages.some((name) => id === name || id.startsWith(`${name}/`));

/** Strips the types, which `npm run typecheck` checks. */
const typescript = {
  name: 'typescript',
  resolveId(id, importer) {
    if (!importer || !id.startsWith('.')) return null;
    const path = resolve(dirname(importer), id);
    return [`${path}.ts`, resolve(path, 'index.ts')].find(existsSync);
  },
  async transform(source, sourcefile) {
    const options = { loader: 'ts', target: 'es2022', sourcemap: true, sourcefile };
    const { code, map } = await transform(source, options);
    return { code, map };
  },
};

/** CommonJS loads an optional peer with `require`, since Jest's sandbox refuses `import()`. */
const requirePeers = {
  name: 'require-peers',
  renderDynamicImport: ({ format, targetModuleId }) =>
    format === 'cjs' && packages.includes(targetModuleId?.split('/')[0])
      ? { left: 'Promise.resolve().then(() => ({ default: require(', right: ') }))' }
      : null,
};

/** An undeclared dependency or a missing export would otherwise be published with a warning. */
function onwarn(warning) {
  throw new Error(warning.message);
}

/** Tells a framework with server components that the hooks belong to the client. */
const banner = ({ isEntry, name }) => (isEntry && name === 'react' ? "'use client';" : '');

/** The cache is one chunk, since a file for each module would triple the time to import it. */
const manualChunks = {
  core: ['src/cache/create-cache.ts'],
  ...Object.fromEntries(Object.entries(SWAPPED).map(([name, source]) => [name, [source]])),
};

const output = (format, extension) => ({
  dir: 'dist',
  format,
  entryFileNames: `[name].${extension}`,
  chunkFileNames: `chunks/[name]-[hash].${extension}`,
  // An entry point imports only what it uses itself, so a bundler can drop the other chunks.
  hoistTransitiveImports: false,
  exports: 'named',
  generatedCode: 'es2015',
  // The maps point at `src/`, which is in the package, so the two formats need no copy of it each.
  sourcemap: true,
  sourcemapExcludeSources: true,
  banner,
  manualChunks,
});

// Each entry point's declarations stand alone, though its code shares chunks with the others: a
// user's own declarations could not name a type that lay in a chunk, which `exports` hides.
const types = declarations(ENTRY_POINTS, { external, onwarn });

rmSync('dist', { recursive: true, force: true });

export default [
  {
    input: { ...ENTRY_POINTS, ...SWAPPED },
    external,
    onwarn,
    plugins: [typescript, requirePeers, types],
    output: [output('es', 'mjs'), output('cjs', 'cjs')],
  },
];
