// Tests the package as its users get it: packed, or cloned, and installed outside the checkout.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createContext, runInContext } from 'node:vm';
import { build } from 'esbuild';
import { bundleImport, MAX_BYTES } from '../../scripts/bundle.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'runcache-package-'));
const tool = (name) => join(root, 'node_modules', '.bin', name);

// `npm run test:package --ignore-scripts` skips our build. The installs below need their scripts.
delete process.env.npm_config_ignore_scripts;

function run(cwd, command, args, timeout = 600_000) {
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    cwd,
    timeout,
    killSignal: 'SIGKILL',
    encoding: 'utf8',
  });
  assert.equal(status, 0, `${command} ${args.join(' ')}: ${error ?? 'failed'}\n${stdout}${stderr}`);
  return stdout;
}

function install(app, packages) {
  cpSync(new URL('consumer', import.meta.url), app, { recursive: true });
  writeFileSync(join(app, 'package.json'), '{ "private": true }');
  run(app, 'npm', ['install', '--loglevel=error', '--no-audit', '--prefer-offline', ...packages]);
}

function itRunsPrograms(app) {
  const programs = {
    'works through import': ['import.mjs'],
    'works through require': ['require.cjs'],
    'keeps a snapshot in a file, through import and require': ['filesystem.mjs'],
    'constructs browser adapters, and explains why they cannot be used': ['browser-adapters.mjs'],
    'shares one cache, its errors and its patterns between ESM and CJS': ['both-builds.mjs'],
    'adds no timer or handler when imported': ['quiet-import.mjs'],
    'lets the process end with a TTL and an autoRefetch pending': ['pending-timers.mjs'],
  };
  for (const [title, args] of Object.entries(programs)) {
    // A program that awaits a promise which never settles also ends, but prints nothing.
    it(title, () => assert.equal(run(app, process.execPath, args, 20_000), 'done\n'));
  }
}

after(() => rmSync(scratch, { recursive: true, force: true }));

describe('from a tarball', () => {
  const app = join(scratch, 'from-tarball');
  let tarball;

  before(() => {
    run(root, 'npm', ['pack', '--ignore-scripts', '--pack-destination', scratch]);
    const packed = readdirSync(scratch).find((file) => file.endsWith('.tgz'));
    tarball = join(scratch, packed);
    install(app, [
      tarball,
      'vitest@3',
      'rollup@4',
      '@rollup/plugin-node-resolve@16',
      '@rollup/plugin-commonjs@28',
    ]);
  });

  it('passes publint', () => run(root, tool('publint'), ['run', tarball, '--strict']));
  it('passes attw', () => run(root, tool('attw'), [tarball]));

  itRunsPrograms(app);

  for (const format of ['ESM', 'CJS']) {
    it(`gives a stack that names lines of its TypeScript, as ${format}`, () => {
      const stack = run(app, process.execPath, ['--enable-source-maps', 'stack.mjs', format]);
      const [, file, line] = /at parseText \((?:file:\/\/)?(.+):(\d+):\d+\)/.exec(stack) ?? [];
      const source = realpathSync(join(app, 'node_modules/runcache-ts/src'));
      assert.equal(file, join(source, 'util/arguments.ts'), stack);
      assert.match(readFileSync(file, 'utf8').split('\n')[line - 1], /throw invalid\(/);
    });
  }

  it('type-checks as ESM and as CJS', () => {
    cpSync(join(app, 'types.mts'), join(app, 'types.cts'));
    const flags = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022'];
    run(app, tool('tsc'), [...flags, 'types.mts', 'types.cts']);
  });

  it("follows Vitest's fake timers", () => run(app, 'npx', ['--no', 'vitest', 'run']));

  it(`bundles for a browser in at most ${MAX_BYTES} bytes`, async (test) => {
    const { gzippedBytes } = await bundleImport('RunCache', app);
    test.diagnostic(`${gzippedBytes} bytes minified and gzipped`);
    assert.ok(gzippedBytes <= MAX_BYTES, `${gzippedBytes} bytes`);
  });

  for (const [kind, contents] of Object.entries({
    import: "import * as all from 'runcache-ts'; globalThis.all = all;",
    require: "globalThis.all = require('runcache-ts');",
  })) {
    it(`bundles with all its exports for a browser, through ${kind}`, async () => {
      const stdin = { contents, resolveDir: app };
      const { warnings, outputFiles } = await build({ stdin, bundle: true, write: false });
      assert.deepEqual(warnings, []);
      const page = createContext({});
      runInContext(outputFiles[0].text, page);
      await assert.rejects(new page.all.FilesystemAdapter().load(), /works only in Node/);
    });
  }

  it("keeps Node's own code out of a browser bundle", async () => {
    const { code } = await bundleImport('RunCache', app);
    const stdin = { contents: "export { RunCache } from 'runcache-ts';", resolveDir: app };
    const forNode = await build({ stdin, bundle: true, platform: 'node', write: false });
    for (const nodeOnly of [/SIGTERM/, /beforeExit/, /\bimport\(/]) {
      assert.match(forNode.outputFiles[0].text, nodeOnly);
      assert.doesNotMatch(code, nodeOnly);
    }
  });

  it("runs bundled without Node's globals", async () => {
    const page = createContext({ setTimeout, clearTimeout, queueMicrotask, performance });
    for (const name of ['RunCache', 'glob']) {
      runInContext((await bundleImport(name, app)).code, page);
    }
    await runInContext("RunCache.set({ key: 'user:1', value: 'Ada', ttl: '1 min' })", page);
    assert.deepEqual([...(await runInContext("RunCache.get(glob('user:{1,2}'))", page))], ['Ada']);
  });

  it('gives picomatch only to those who import glob, under esbuild', async () => {
    const modulesOf = async (name) => (await bundleImport(name, app)).modules.join();
    assert.match(await modulesOf('glob'), /picomatch/);
    assert.doesNotMatch(await modulesOf('RunCache'), /picomatch/);
  });

  it('gives fflate only to those who import compression', async () => {
    const modulesOf = async (name, from) => (await bundleImport(name, app, from)).modules.join();
    assert.match(await modulesOf('compression', 'runcache-ts/middleware'), /fflate.esm.browser/);
    assert.doesNotMatch(await modulesOf('encryption', 'runcache-ts/middleware'), /fflate/);
    assert.doesNotMatch(await modulesOf('RunCache'), /fflate/);
  });

  it('gives picomatch only to those who import glob, under rollup', () => {
    const bundle = (name) => {
      writeFileSync(join(app, 'entry.mjs'), `export { ${name} } from 'runcache-ts';`);
      const plugins = ['--plugin=node-resolve', '--plugin=commonjs'];
      return run(app, 'npx', ['--no', '--', 'rollup', 'entry.mjs', ...plugins]);
    };
    assert.match(bundle('glob'), /picomatch/);
    assert.doesNotMatch(bundle('RunCache'), /picomatch/);
  });
});

describe('from a git URL (the last commit)', () => {
  const app = join(scratch, 'from-git');

  before(() => install(app, [`git+${pathToFileURL(root)}`]));

  itRunsPrograms(app);
});
