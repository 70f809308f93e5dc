import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { PAGES, readPage, relativeLinksIn, ROOT } from '../docs/pages';
import { useBundle } from './support';

const OUTPUT = {
  'api-caching.ts': [
    'API calls for three readers: 1',
    expect.stringMatching(/^could not refresh product:1: /),
    "expired, with the API down: { id: 1, name: 'lamp' }",
    'invalidated, with the API down: Error: HTTP 503',
  ],
  'batching.ts': [
    'one query for [ 1 ]',
    'one query for [ 2, 3 ]',
    "[ 'user 1', 'user 2', 'user 3', 'user 2' ]",
  ],
  'concurrency-limit.ts': ['20 rows, with at most 3 queries at once'],
  'http-responses.ts': [
    'the origin answers 200',
    'the origin answers 304',
    "[ 'the page at /a', 'the page at /a', 'the page at /a' ]",
  ],
  'optimistic-update.ts': [
    'shown at once: "Report"',
    'shown at once: ""',
    'Error: A title is needed',
    'shown in the end: "Report"',
  ],
  'versioned-values.ts': [
    "Ada { first: 'Ada', last: 'Lovelace' }",
    "Augusta { first: 'Augusta', last: 'Lovelace' }",
  ],
  'rate-limiter.ts': [
    'a: allowed, 2 left',
    'a: allowed, 1 left',
    'a: allowed, 0 left',
    expect.stringMatching(/^a: refused, retry in (5\d|60) s$/),
    'b: allowed, 2 left',
  ],
  'sessions.ts': [
    "laptop: { userId: 1, theme: 'dark' }",
    "phone: { userId: 1, theme: 'light' }",
    'unknown token: undefined',
    'signed out: undefined undefined',
  ],
};

describe.each(readdirSync(join(ROOT, 'examples/recipes')))('%s', (name) => {
  const path = `examples/recipes/${name}`;
  const bundle = useBundle(path);

  it('prints what it sets out to show, and exits', () => {
    const { status, stdout, stderr } = spawnSync(process.execPath, [bundle], {
      cwd: ROOT,
      env: { ...process.env, FORCE_COLOR: '0' },
      encoding: 'utf8',
      timeout: 60_000,
    });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout.trimEnd().split('\n')).toEqual(OUTPUT[name]);
  });

  it('is linked from the docs', () => {
    const targets = PAGES.flatMap((page) =>
      relativeLinksIn(readPage(page)).map((link) => posix.join(page, '..', link)),
    );
    expect(targets).toContain(path);
  });
});
