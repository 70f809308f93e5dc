// A snapshot must save wherever the application may write its file.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { here, scratch } from './child.mjs';
import { ENVIRONMENT, RUNTIMES } from './runtimes.mjs';

const NAME = 'run-cache-data.json';
const NO_WARNINGS = '--no-warnings';

/** Returns a function that runs a job of save.mjs after `command`, and gives what it printed. */
function runner([command, ...args], filePath) {
  const options = { encoding: 'utf8', env: ENVIRONMENT };
  return (job) =>
    execFileSync(command, [...args, here('programs/save.mjs'), filePath, job], options).trim();
}

function countsAndClears(run) {
  assert.deepEqual([run('count'), run('count')], ['1', '2']);
  assert.equal(run('clear'), 'undefined');
  assert.equal(run('count'), '1');
}

for (const runtime of ['Node 22', 'Node 24', 'Node 26']) {
  describe(`${runtime} with --permission`, () => {
    const allowing = (write, read = write) => [
      ...[RUNTIMES[runtime], NO_WARNINGS, '--permission', `--allow-fs-write=${write}`],
      ...[here('.'), read].map((path) => `--allow-fs-read=${path}`),
    ];

    it('replaces the file if its folder is allowed', (test) => {
      const folder = scratch(test);
      const run = runner(allowing(folder), folder);
      run('count');
      const { ino } = statSync(join(folder, NAME));
      assert.equal(run('count'), '2');
      assert.notEqual(statSync(join(folder, NAME)).ino, ino);
      assert.deepEqual(readdirSync(folder), [NAME]);
    });

    it('overwrites the file if only that is allowed', (test) => {
      const folder = scratch(test);
      const file = join(folder, NAME);
      countsAndClears(runner(allowing(file), folder));
      assert.equal(statSync(file).mode & 0o777, 0o600);
    });

    it('writes through a link if only that is allowed', (test) => {
      const [link, file] = [join(scratch(test), NAME), join(scratch(test), NAME)];
      symlinkSync(file, link);
      assert.equal(runner(allowing(link), link)('count'), '1');
      assert.match(readFileSync(file, 'utf8'), /"runs"/);
    });

    it('saves in a folder that it may not read or list', (test) => {
      const folder = scratch(test);
      runner(allowing(folder, here('programs')), folder)('overwrite');
      assert.equal(runner(allowing(folder), folder)('count'), '11');
      assert.deepEqual(readdirSync(folder), [NAME]);
    });

    it('keeps the old snapshot after an I/O error', (test) => {
      const folder = scratch(test);
      for (const [allowed, runs] of [
        [folder, '1'],
        [join(folder, NAME), '2'],
      ]) {
        const run = runner(['prlimit', '--fsize=100000', ...allowing(allowed)], folder);
        assert.equal(run('count'), runs);
        const old = readFileSync(join(folder, NAME), 'utf8');
        assert.equal(run('grow'), 'STORAGE_FAILED EFBIG');
        assert.equal(readFileSync(join(folder, NAME), 'utf8'), old);
      }
    });

    it('fails where it may not write', (test) => {
      const folder = scratch(test);
      const run = runner(allowing(scratch(test), folder), folder);
      assert.equal(run('count'), 'STORAGE_FAILED ERR_ACCESS_DENIED');
    });
  });
}

it('Deno overwrites the file if only that is allowed', (test) => {
  const file = join(scratch(test), NAME);
  const offline = ['--cached-only', '--no-remote', '--no-lock', '--node-modules-dir=manual'];
  const allowed = ['--allow-read', `--allow-write=${file}`, '--allow-env', '--allow-sys=uid,gid'];
  const flags = [...offline, ...allowed, '--no-prompt', '--no-code-cache'];
  countsAndClears(runner([RUNTIMES.Deno, 'run', ...flags], file));
});

it('a file that is mounted by itself is overwritten', (test) => {
  const [source, target] = [join(scratch(test), NAME), join(scratch(test), NAME)];
  for (const file of [source, target]) writeFileSync(file, '');
  const mount = ['unshare', '-rm', 'sh', '-c', 'mount --bind "$0" "$1" && shift && exec "$@"'];
  countsAndClears(runner([...mount, source, target, RUNTIMES['Node 24']], target));
  assert.match(readFileSync(source, 'utf8'), /"runs"/);
});
