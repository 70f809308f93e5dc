import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { createProgress } from '../../examples/demo/trace/progress';
import { replayTrace } from '../../examples/demo/trace/replay';
import { useBundle } from './support';

const root = join(__dirname, '../..');
const scratch = mkdtempSync(join(tmpdir(), 'runcache-demo-'));

afterAll(() => rmSync(scratch, { recursive: true }));

const MAIN = 'examples/demo/main.ts';
const bundle = useBundle(MAIN);

const start = (...args) => node(bundle, ...args);

function node(...args) {
  return spawnSync(process.execPath, args, {
    cwd: root,
    env: { ...process.env, INIT_CWD: scratch, TSX_TSCONFIG_PATH: 'examples/tsconfig.json' },
    encoding: 'utf8',
    timeout: 60_000,
  });
}

function write(contents, name = 'trace') {
  writeFileSync(join(scratch, name), contents);
  return join(scratch, name);
}

const replay = (contents, entries = 2) =>
  replayTrace({ file: write(contents), entries, policy: 'LRU' });

/** The figures in one row of a report. */
const row = (report, label) =>
  report
    .match(new RegExp(`^${label} +(.*)`, 'm'))[1]
    .match(/[\d,.]+/g)
    .map((figure) => Number(figure.replaceAll(',', '')));

// With room for two, LRU loses é to the scan and hits twice; LFU keeps it and hits three times.
const LOG = 'a\né\né\né\nb\nc\né\nd\n';

describe('the command', () => {
  it('compares a shop without and with the cache', () => {
    const { status, stdout, stderr } = start();
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });

    const [plainRatio, cachedRatio] = row(stdout, 'hit ratio');
    const [plainCalls, cachedCalls] = row(stdout, 'origin calls');
    expect(plainRatio).toBe(0);
    expect(cachedRatio).toBeGreaterThan(70);
    expect(cachedCalls).toBeLessThan(plainCalls / 2);
    expect(row(stdout, 'median latency')).toHaveLength(2);
  });

  it.each([
    [[], '25.00%'],
    [['--policy', 'lfu'], '37.50%'],
  ])('replays a trace relative to the caller, with flags %j', (flags, ratio) => {
    write(LOG, 'a log.txt');
    expect(start('--trace', 'a log.txt', '--entries', '2', ...flags)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(ratio),
      stderr: '',
    });
  });

  it('prints its usage', () => {
    // Through tsx, as `npm start` runs it.
    expect(node('--import', 'tsx', MAIN, '--help')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^Usage/),
    });
  });

  it.each([
    ['--trace absent.txt', 'absent.txt does not exist'],
    ['--trace .', 'is a directory'],
    ['--trace', "'--trace <value>' argument missing"],
    ['--entries 5', 'needs --trace FILE'],
    ['--trace log --entries 0', '--entries must be a whole number above 0'],
    ['--trace log --entries 2k', 'not "2k"'],
    ['--trace log --policy newest', '--policy must be LRU or LFU'],
    ['--size 5', "Unknown option '--size'"],
  ])('refuses %s without a stack', (flags, message) => {
    const { status, stdout, stderr } = start(...flags.split(' '));
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});

describe('a trace', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  it.each([
    ['gzip', gzipSync(LOG)],
    ['two joined gzip files', Buffer.concat([gzipSync(LOG.slice(0, 6)), gzipSync(LOG.slice(6))])],
    ['a byte-order mark', `\uFEFF${LOG}`],
    ['CRLF', LOG.replaceAll('\n', '\r\n')],
    ['CR', LOG.replaceAll('\n', '\r')],
    ['no last newline', LOG.trimEnd()],
    ['blank lines and padding', `\n${LOG.replace('é\n', ' é\t\n\n  \n')}\n`],
    ['UTF-16LE', utf16(`\uFEFF${LOG}`)],
    ['UTF-16BE', utf16(`\uFEFF${LOG}`).swap16()],
    ['UTF-16LE without a mark', utf16(LOG)],
    ['UTF-16BE without a mark', utf16(LOG).swap16()],
    ['gzipped UTF-16', gzipSync(utf16(`\uFEFF${LOG}`))],
    ['keys that look like patterns', LOG.replace('b', '*').replace('d', 'é*')],
  ])('reads the same with %s', async (_form, contents) => {
    const report = await replay(contents);
    expect([row(report, 'requests'), row(report, 'hits')]).toEqual([[8], [2]]);
  });

  it('keeps keys whole across chunks', async () => {
    const log = Array.from({ length: 30_000 }, (_, i) => `商品/${i % 100}\r\n`).join('');
    for (const contents of [log, gzipSync(log)]) {
      const report = await replay(contents, 100);
      expect([row(report, 'requests'), row(report, 'misses')]).toEqual([[30_000], [100]]);
    }
  });

  it.each([
    ['is empty', ''],
    ['is empty', '\uFEFF\r\n \n'],
    ['is empty', gzipSync('')],
    ['is a truncated gzip file', gzipSync(LOG).subarray(0, -10)],
    ['is a corrupt gzip file', gzipSync(LOG).fill(0xff, 10)],
    ['line 2 is not UTF-8', Buffer.from(LOG, 'latin1')],
    ['line 1 is not UTF-8', Buffer.from('PK\x03\x04\0\0')],
    ['line 2 is over 100,000 characters', `a\n${'x'.repeat(100_001)}\n`],
    ['line 1 is over 100,000 characters', gzipSync('x'.repeat(1_000_000))],
  ])('is refused with "%s" (%#)', async (message, contents) => {
    await expect(replay(contents)).rejects.toThrow(message);
  });
});

describe('progress', () => {
  it.each([
    [true, '\r\x1b[K50%  1,234 requests\r\x1b[K'],
    [false, ''],
  ])('with isTTY %s draws %j', (isTTY, expected) => {
    let drawn = '';
    const progress = createProgress({ isTTY, write: (text) => (drawn += text) });
    progress.setFraction(0.5);
    progress.show(1234);
    progress.clear();
    expect(drawn).toBe(expected);
  });
});
