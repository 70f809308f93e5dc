import { existsSync, readFileSync, rmSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { transform } from 'esbuild';
import { compact } from './scripts/build/compact.mjs';
import { declarations } from './scripts/build/declarations.mjs';
import { findPrivateNames, mark } from './scripts/build/private-names.mjs';
import { chooseShortNames, shorten } from './scripts/build/short-names.mjs';

/** Name in dist → source. Each needs its entry under `exports` in package.json. */
const ENTRY_POINTS = JSON.parse(readFileSync('entry-points.json', 'utf8'));

/** Files with fixed names, so that `browser` in package.json can swap one for the other. */
const SWAPPED = {
  'chunks/async-hooks': 'src/async-hooks.ts',
  'chunks/async-hooks.browser': 'src/async-hooks.browser.ts',
  'chunks/process-exit': 'src/snapshots/process-exit.ts',
  'chunks/process-exit.browser': 'src/snapshots/process-exit.browser.ts',
};

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

const external = (id) =>
  isBuiltin(id) || packages.some((name) => id === name || id.startsWith(`${name}/`));

export const privateNames = findPrivateNames(Object.values(ENTRY_POINTS));
const shortNames = chooseShortNames(privateNames);

/** Strips the types, which `npm run typecheck` checks, and marks the private names. */
const typescript = {
  name: 'typescript',
  resolveId(id, importer) {
    if (!importer || !id.startsWith('.')) return null;
    const path = resolve(dirname(importer), id);
    return [`${path}.ts`, resolve(path, 'index.ts')].find(existsSync);
  },
  async transform(source, sourcefile) {
    const { code } = await transform(source, { loader: 'ts', target: 'es2022', sourcefile });
    // A step of its own, or a parameter property would be declared under its long name too.
    return mark(code, sourcefile, privateNames.names);
  },
};

const shortenNames = { name: 'shorten-names', renderChunk: (code) => shorten(code, shortNames) };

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

/** The cache and all that it imports. */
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
    plugins: [typescript, requirePeers, compact, shortenNames, types],
    output: [output('es', 'mjs'), output('cjs', 'cjs')],
  },
];
