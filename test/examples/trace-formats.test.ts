import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { parseOptions } from '../../examples/demo/options';
import { replayTrace } from '../../examples/demo/trace/replay';
import { compareSizes } from '../../examples/demo/trace/sizes';
import { readTrace } from '../../examples/demo/trace/trace';

const scratch = mkdtempSync(join(tmpdir(), 'runcache-trace-'));
const file = join(scratch, 'trace');

afterAll(() => rmSync(scratch, { recursive: true }));

async function read(contents, options = {}) {
  writeFileSync(file, contents);
  const keys = [];
  const { notes } = await readTrace({ file, ...options }, async (batch) => {
    keys.push(...batch);
  });
  return { keys, notes: notes.join(' ') };
}

const URLS = ['/a?x=1', '/é', '/a?x=1', '/b'];
const each = (line) => URLS.map((url, i) => `${line(url, i)}\n`).join('');
const entry = (url, i) => `::1 - - [01/Jan/2026:00:00:0${i} +0000] "GET ${url} HTTP/1.1" 200 5`;
const LOG = each(entry);
const CSV = `time,url\n${each((url, i) => `${i},${url}`)}`;
const JSONL = each((url, time) => JSON.stringify({ time, request: { url } }));
const AMBIGUOUS = 'user,sku\n1,x\n2,y\n';

describe.each([
  ['Common Log Format', LOG],
  ['Combined Log Format', each((url, i) => `${entry(url, i)} "-" "a \\"b\\", c"`)],
  ['CSV (commas, header on line 1)', CSV],
  ['CSV (tabs, header on line 1)', CSV.replaceAll(',', '\t')],
  ['CSV (semicolons, header on line 2)', `sep=;\n${CSV.replaceAll(',', ';')}`],
  ['CSV (commas, header on line 2)', `Report,\n${CSV.replace(/[^,\n]+/g, '"$&"')}`],
  ['JSON Lines', JSONL],
])('%s', (format, text) => {
  it.each([
    ['plain', text],
    ['gzip', gzipSync(text)],
    ['a BOM, CRLF and blank lines', `\uFEFF${text.replaceAll('\n', '\r\n')}\r\n\r\n`],
  ])('is read: %s', async (_form, contents) => {
    expect(await read(contents)).toEqual({ keys: URLS, notes: expect.stringContaining(format) });
  });

  it('skips and counts a damaged line', async () => {
    const notes = expect.stringContaining('Skipped 1 line');
    expect(await read(`${text}"cut\n`)).toEqual({ keys: URLS, notes });
  });
});

it.each([
  [LOG, { column: 'path' }, ['/a', '/é', '/a', '/b']],
  [AMBIGUOUS, { column: 'SKU' }, ['x', 'y']],
  [AMBIGUOUS, { column: '1' }, ['1', '2']],
  [AMBIGUOUS, { format: 'lines' }, ['user,sku', '1,x', '2,y']],
  ['sku\nx\n', { column: 'sku' }, ['x']],
  [CSV + CSV, {}, [...URLS, ...URLS]],
  ['id,key\n1,"a,""b""\nc"\n2,"cut\n3,"d"\n4,e\n', {}, ['a,"b"\nc', 'd', 'e']],
  ['user,1\nuser,2\n', {}, ['user,1', 'user,2']],
  ['a,b\nc,d\n', {}, ['a,b', 'c,d']],
])('finds the keys of %j with %j', async (text, options, keys) => {
  expect((await read(text, options)).keys).toEqual(keys);
});

it('keeps quoted line breaks whole across chunks', async () => {
  const keys = Array.from({ length: 3000 }, (_, i) => `${i}\n${'x'.repeat(60)}`);
  const text = `id,key\n${keys.map((key) => `1,"${key}"\n`).join('')}`;
  expect((await read(text)).keys).toEqual(keys);
});

it.each([
  [AMBIGUOUS, {}, /1\. user.*\n.*2\. sku.*\n.*--column/],
  ['url,path\n/a,/b\n', {}, 'Which column is the key?'],
  [CSV, { column: 'sku' }, '--column "sku" does not name one'],
  [CSV, { format: 'log' }, 'does not start with lines in --format log'],
  [CSV, { format: 'lines', column: 'url' }, '--column does not apply'],
  [JSON.stringify([{ url: '/a' }], null, 2), {}, 'is a JSON document'],
  [JSON.stringify([{ url: '/a' }, { url: '/b' }]), {}, 'is a JSON document'],
  ['time,url\n1,\n', {}, 'has no requests'],
  ['{"key":12345678901234567890}', {}, 'too large a number'],
  ['{"a":"\\u001b[2J","b":1}', {}, '"\\u{1b}[2J"'],
])('refuses %j with %j', async (text, options, message) => {
  await expect(read(text, options)).rejects.toThrow(message);
});

describe('on a terminal', () => {
  const typing = (text) => ({ input: new PassThrough().end(text), output: new PassThrough() });

  it('asks until the answer is a column', async () => {
    const terminal = typing('9\nsku\n');
    expect((await read(AMBIGUOUS, { terminal })).keys).toEqual(['x', 'y']);
    expect(String(terminal.output.read())).toContain('Which column is the key?');
  });

  it('stops when the input ends', async () => {
    await expect(read(AMBIGUOUS, { terminal: typing('') })).rejects.toThrow('No column was chosen');
  });
});

it('compares sizes without --entries, and agrees with a replay at one size', async () => {
  writeFileSync(file, Array.from({ length: 600 }, (_, i) => (i * i) % 59).join('\n'));
  const report = await compareSizes(parseOptions(['--trace', file]).sizing);
  const rows = report.match(/^(entries|\d+) .*/gm).map((row) => row.split(/ +/));

  expect(rows.map(([size]) => size)).toEqual(['entries', '1', '2', '5', '10', '20', '30']);
  expect(rows[0]).toEqual(['entries', 'LRU', 'ADAPTIVE']);
  for (const [size, lru] of rows.slice(1)) {
    expect(await replayTrace({ file, entries: Number(size), policy: 'LRU' })).toContain(lru);
  }
});
