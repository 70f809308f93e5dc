import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readPage, ROOT } from '../docs/pages';
import { IS_LONG } from '../support/run-length';

function api(cwd, ...flags) {
  const script = join(ROOT, 'scripts/api.mjs');
  const { status, stderr } = spawnSync(process.execPath, [script, ...flags], {
    cwd,
    encoding: 'utf8',
  });
  return { status, lines: stderr.split('\n').filter(Boolean) };
}

// Compiling every entry point takes ten seconds, so this is left to `npm run test:long`.
if (IS_LONG) {
  it('matches its report, and has TSDoc on every export and member', () => {
    expect(api(ROOT, '--check')).toEqual({ status: 0, lines: [] });
  }, 120_000);
}

it('leads to no unexported type but shorthands, base types and parts of other libraries', () => {
  const reports = readdirSync(join(ROOT, 'api')).map((file) => readPage(`api/${file}`));
  const hidden = reports
    .join('')
    .matchAll(/Not exported\.\n.*?(?:type|interface|class|const|function) (\w+)/g);

  expect([...hidden].map(([, name]) => name).sort()).toEqual(
    [
      ...[
        'Awaitable',
        'GetOrSetManyCall',
        'Given',
        'HookOptions',
        'Items',
        'Loose',
        'OnAny',
        'OnKey',
        'Read',
      ],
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
    const write = (file, text) => writeFileSync(join(copy, file), text);
    const stats = (members) => `/** Counts. */\nexport interface CacheStats {${members}\n}`;
    const index = "export type { CacheStats } from './stats';";

    // A package of two exports, since the compiler takes several seconds over the real one.
    const compilerOptions = { rootDir: 'src', lib: ['ES5'], types: [] };
    write('tsconfig.json', JSON.stringify({ compilerOptions }));
    write('entry-points.json', JSON.stringify({ index: 'src/index.ts' }));
    mkdirSync(join(copy, 'src'));
    write('src/index.ts', `${index}\n/** Matches. */\nexport function glob() {}`);
    write('src/stats.ts', stats(''));
    expect(api(copy)).toEqual({ status: 0, lines: [] });

    write('src/index.ts', index);
    write('src/stats.ts', stats('\n  added: number;'));
    result = api(copy, '--check');
  }, 120_000);

  afterAll(() => rmSync(copy, { recursive: true }));

  it('fails', () => expect(result.status).toBe(1));

  it.each([
    ['a removed export', '- - `glob`'],
    ['a new member', '+   added: number;'],
    ['missing TSDoc', 'src/stats.ts: CacheStats.added has no TSDoc'],
  ])('names %s', (_, line) => expect(result.lines).toContain(line));
});
