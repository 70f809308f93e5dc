import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createCache, MemoryStorageAdapter } from 'runcache-ts';
import { blocksIn, PAGES, readPage, ROOT } from './pages';

const blocks = PAGES.flatMap((page) => blocksIn(readPage(page)).map((one) => ({ page, ...one })));
const blocksOf = (wanted) => blocks.filter(({ language }) => language === wanted);

const { scripts } = JSON.parse(readPage('package.json'));

/** The scripts and files that a text's commands name, but that do not exist. */
function missingTargets(text) {
  const named = (pattern) => [...text.matchAll(pattern)].map(([, name]) => name);
  return [
    ...named(/\bnpm (?:run (?:-\S+ )*|(?=start|test))([\w:-]+)/g).filter((name) => !scripts[name]),
    ...named(/\b(?:tsx|node) (\S+\.m?[jt]s)\b/g).filter((path) => !existsSync(join(ROOT, path))),
  ];
}

it('has blocks only in the languages that a test checks', () => {
  const checked = ['ts', 'tsx', 'json', 'sh', 'mermaid', 'text'];
  expect(blocks.filter(({ language }) => !checked.includes(language))).toEqual([]);
});

it.each(blocksOf('mermaid'))('the diagram in $page:$line has only known lines', ({ code }) => {
  const [kind, ...lines] = code.trim().split(/\n\s*/);
  // A semicolon would end a line early.
  const known = {
    sequenceDiagram: /^(participant .+|opt .+|end|(Note over \w+|\w+(--?>>|-\))\w+): [^;]+)$/,
    'flowchart TB': /^\w+(\["[^"]+"\])? (-->|-\.->)(\|[\w ]+\|)? \w+(\["[^"]+"\])?$/,
  };
  expect(Object.keys(known)).toContain(kind);
  expect(lines.filter((line) => !known[kind].test(line))).toEqual([]);
});

it('has no text block but the ACL, which the Redis tests use', () => {
  expect(blocksOf('text').map(({ code }) => code.slice(0, 11))).toEqual(['ACL SETUSER']);
});

describe('json blocks', () => {
  it.each(blocksOf('json'))('parse in $page:$line', ({ code }) => {
    expect(() => JSON.parse(code)).not.toThrow();
  });

  it('include a snapshot that loads', async () => {
    const { code } = blocksOf('json').find(
      ({ page }) => page === 'docs/reference/snapshot-format.md',
    );
    jest.spyOn(Date, 'now').mockReturnValue(JSON.parse(code).entries['user:1'].updatedAt);
    const storageAdapter = new MemoryStorageAdapter();
    await storageAdapter.save(code);
    const cache = createCache({ storageAdapter, handleProcessSignals: false });

    expect(await cache.getMany(['user:1', 'seen'])).toEqual(['Ada', new Set([1, 2])]);
    expect(await cache.inspect('user:1')).toMatchObject({ ttl: 60_000, tags: ['users'] });
    await cache.shutdown();
  });
});

describe('commands', () => {
  it.each(blocksOf('sh'))('are valid shell in $page:$line', ({ code }) => {
    const { status, stderr } = spawnSync('sh', ['-n'], { input: code, encoding: 'utf8' });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });

  it.each(PAGES)('name real scripts and files in %s', (page) => {
    expect(missingTargets(readPage(page))).toEqual([]);
  });

  it('are reported when a script or a file is missing', () => {
    const text = 'npm start; npm run build; npm run no:such; npx tsx examples/none.ts';
    expect(missingTargets(text)).toEqual(['no:such', 'examples/none.ts']);
  });
});
