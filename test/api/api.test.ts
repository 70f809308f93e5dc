import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readPage, ROOT } from '../docs/pages';

function check(cwd) {
  const script = join(ROOT, 'scripts/api.mjs');
  const { status, stderr } = spawnSync(process.execPath, [script, '--check'], {
    cwd,
    encoding: 'utf8',
  });
  return { status, lines: stderr.split('\n').filter(Boolean) };
}

it('matches its report, and has TSDoc on every export and member', () => {
  expect(check(ROOT)).toEqual({ status: 0, lines: [] });
}, 120_000);

it('leads to no unexported type but shorthands, base types and parts of other libraries', () => {
  const reports = readdirSync(join(ROOT, 'api')).map((file) => readPage(`api/${file}`));
  const hidden = reports
    .join('')
    .matchAll(/Not exported\.\n.*?(?:type|interface|class|const|function) (\w+)/g);

  expect([...hidden].map(([, name]) => name).sort()).toEqual(
    [
      ...['Awaitable', 'HookOptions', 'Loose', 'OnAny', 'OnKey', 'Read'],
      ...['BaseAdapter', 'StorageSchedule', 'WebStorageAdapter'],
      ...['CacheControl', 'CachedValue', 'ReadContext', 'WriteContext'],
      ...['Attributes', 'InstrumentOptions', 'Issue', 'Verdict'],
    ].sort(),
  );
});

describe('the check, on a changed copy', () => {
  let copy, result;

  beforeAll(() => {
    copy = mkdtempSync(join(tmpdir(), 'runcache-api-'));
    for (const name of ['src', 'api', 'entry-points.json', 'tsconfig.json'])
      cpSync(join(ROOT, name), join(copy, name), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
    const edit = (file, from, to) =>
      writeFileSync(join(copy, file), readFileSync(join(copy, file), 'utf8').replace(from, to));
    edit('src/index.ts', /export \{ glob \}.*/, '');
    edit('src/stats.ts', 'interface CacheStats {', '$&\n  added: number;');
    result = check(copy);
  }, 120_000);

  afterAll(() => rmSync(copy, { recursive: true }));

  it('fails', () => expect(result.status).toBe(1));

  it.each([
    ['a removed export', '- - `glob`'],
    ['a new member', '+   added: number;'],
    ['missing TSDoc', 'src/stats.ts: CacheStats.added has no TSDoc'],
  ])('names %s', (_, line) => expect(result.lines).toContain(line));
});
