import { existsSync, readFileSync, rmSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { transform } from 'esbuild';
import { dts } from 'rollup-plugin-dts';

/** Name in dist → source. Each needs its entry under `exports` in package.json. */
const ENTRY_POINTS = JSON.parse(readFileSync('entry-points.json', 'utf8'));

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

const external = (id) =>
  isBuiltin(id) || packages.some((name) => id === name || id.startsWith(`${name}/`));

/** Only strips the types, which is quick; `npm run typecheck` checks them. */
const typescript = {
  name: 'typescript',
  resolveId(id, importer) {
    if (!importer || !id.startsWith('.')) return null;
    const path = resolve(dirname(importer), id);
    return [`${path}.ts`, resolve(path, 'index.ts')].find(existsSync);
  },
  transform: async (source, sourcefile) =>
    (await transform(source, { loader: 'ts', target: 'es2022', sourcefile })).code,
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
function onwarn(warning, warn) {
  if (warning.code === 'CIRCULAR_DEPENDENCY') warn(warning);
  else throw new Error(warning.message);
}

const output = (format, extension) => ({
  dir: 'dist',
  format,
  entryFileNames: `[name].${extension}`,
  chunkFileNames: `chunks/[name]-[hash].${extension}`,
  // An entry point imports only what it uses itself, so a bundler can drop the other chunks.
  hoistTransitiveImports: false,
  exports: 'named',
  generatedCode: 'es2015',
});

/** Tells a framework with server components that the hooks belong to the client. */
const banner = ({ isEntry, name }) => (isEntry && name === 'react' ? "'use client';" : '');

const code = (format, extension) => ({ ...output(format, extension), banner });

const shared = { input: ENTRY_POINTS, external, onwarn };

rmSync('dist', { recursive: true, force: true });

export default [
  {
    ...shared,
    plugins: [typescript, requirePeers],
    output: [code('es', 'mjs'), code('cjs', 'cjs')],
  },
  // One at a time: a user's own declarations could not name a type that lay in a shared chunk.
  ...Object.entries(ENTRY_POINTS).map(([name, source]) => ({
    ...shared,
    input: { [name]: source },
    plugins: [dts()],
    output: [output('es', 'd.mts'), output('es', 'd.cts')],
  })),
];
