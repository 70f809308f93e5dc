import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { ENVIRONMENT, RUNTIMES } from './runtimes.mjs';

/** Neither Bun nor Deno may fetch a package, and Deno gets only what the manual says it needs. */
const FLAGS = {
  Bun: ['--no-install'],
  Deno: [
    ...['run', '--cached-only', '--no-remote', '--no-lock', '--node-modules-dir=manual'],
    ...['--allow-read', '--allow-write', '--allow-env', '--allow-net=127.0.0.1'],
    '--allow-sys=uid,gid,statfs',
    // Its code cache can run an earlier build's CommonJS file from the same path.
    '--no-code-cache',
  ],
};
const NODE_FLAGS = ['--disable-warning=ExperimentalWarning'];

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** A directory that lasts as long as the test. */
export function scratch(test) {
  const directory = mkdtempSync(join(tmpdir(), 'runcache-hosts-'));
  test.after(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Copies a folder of this one out of the checkout, where it sees only the installed hosts. */
export function project(test, folder) {
  const directory = scratch(test);
  cpSync(here(folder), directory, { recursive: true });
  symlinkSync(here('node_modules'), join(directory, 'node_modules'));
  return directory;
}

/**
 * Starts a program on a runtime. It is killed when the test ends or times out.
 * `ended` resolves with its exit code or signal, and its output.
 */
export function start(test, runtime, program, ...args) {
  const flags = FLAGS[runtime] ?? NODE_FLAGS;
  const child = spawn(RUNTIMES[runtime], [...flags, here(program), ...args], {
    env: { ...ENVIRONMENT, NO_COLOR: '1' },
  });
  test.after(() => child.kill('SIGKILL'));

  const lines = [];
  let stderr = '';
  const stdout = createInterface(child.stdout).on('line', (line) => lines.push(line));
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
  const ended = once(child, 'close').then(([code, signal]) => ({
    exit: signal ?? code,
    lines,
    stderr,
  }));

  /** Resolves with the first line of output that matches. */
  async function printed(pattern) {
    for (;;) {
      const found = lines.find((line) => pattern.test(line));
      if (found) return found;
      const end = await Promise.race([once(stdout, 'line').then(() => undefined), ended]);
      if (end) throw new Error(`Ended before it printed ${pattern}: ${JSON.stringify(end)}`);
    }
  }

  return { child, ended, printed };
}

export const run = (...args) => start(...args).ended;
