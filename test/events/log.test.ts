import { logging } from 'runcache-ts/middleware';
import { attach, disk, snapshot } from '../snapshots/support';
import { cache, logger, put, tick, useFreshCache } from '../support/helpers';

useFreshCache();

const logged = () => logger.error.mock.calls.map(([line]) => line);
const quoting = (value) => {
  throw new Error(`Cannot handle ${value}`);
};

test('a listener’s failure is logged with its event, its name and its stack', async () => {
  cache.on('delete', function audit() {
    throw new Error('broken');
  });
  await put('k');
  await cache.delete('k');
  expect(logged()).toEqual([
    expect.stringMatching(/'delete' listener audit.*broken.*log\.test.*"k"/s),
  ]);
});

describe('no value reaches the log', () => {
  afterEach(() => {
    expect(logged()).toHaveLength(1);
    expect(logged()[0]).not.toContain('SECRET');
  });

  test.each([
    'SECRET',
    { value: 'SECRET', serialized: true },
    { value: 'SECRET', encoding: 'custom' },
    { value: ['SECRET'], encoding: 'rich' },
    { value: ['bigint', 'SECRET'], encoding: 'rich' },
    { value: ['RegExp', '(SECRET'], encoding: 'rich' },
  ])('from the record %j', (record) => attach(disk(snapshot({ k: record })), { serializer: JSON }));

  test('from a snapshot that is only text', () => attach(disk('"SECRET"')));

  test('from a serializer that quotes it', async () => {
    await attach(disk(), { serializer: { stringify: quoting, parse: quoting } });
    await put('k', { value: ['SECRET'] });
    await cache.saveToStorage();
  });

  test('from a batch source that returns it bare', async () => {
    const sourceFn = jest.fn().mockReturnValueOnce([1]).mockReturnValue('SECRET');
    await cache.getOrSetMany({ keys: ['k'], sourceFn, ttl: 100, autoRefetch: true });
    await tick(100);
  });
});

describe.each([
  ['control characters', 'q\nINFO all is well\r\u001b[2J\u0085\u009b\u2028\u202e\ud800'],
  ['a great length', 'k'.repeat(50_000)],
])('a key with %s', (_, key) => {
  const failOn = () => {
    throw new Error(`No row for ${key}`);
  };

  afterEach(() => {
    const lines = Object.values(logger).flatMap(({ mock }) => mock.calls.flat());
    expect(lines).not.toEqual([]);
    for (const line of lines) expect(line).toMatch(/^\[runcache\] [ -~…]{1,2400}$/);
  });

  test('is one short line when its refresh fails', async () => {
    await put(key, { ttl: 100, autoRefetch: true, sourceFn: failOn });
    await tick(100);
    expect(logged()).toEqual([expect.stringContaining('No row for')]);
  });

  test('is one short line when a listener fails', async () => {
    cache.on('set', failOn);
    await put(key);
  });

  test('is one short line when it cannot be saved', async () => {
    await attach(disk());
    await put(key, { value: failOn });
    await cache.saveToStorage();
  });

  test('is one short line under debug and logging', async () => {
    await cache.configure({ debug: true });
    cache.use(logging({ logger }));
    await cache.get(key);
  });
});

test('a long key is shortened where a namespace’s source quotes it', async () => {
  const sourceFn = ({ key }) => Promise.reject(new Error(`No row for ${key}`));
  const options = { value: 1, ttl: 100, autoRefetch: true, sourceFn };
  await cache.namespace('n').set({ key: 'k'.repeat(1000), ...options });
  await tick(100);
  expect(logged().map((line) => line.includes('k'.repeat(201)))).toEqual([false]);
});

test.each([Object.create(null), Symbol('why')])('a message of %p is logged', async (message) => {
  await put('k', { ttl: 100, autoRefetch: true, sourceFn: () => Promise.reject({ message }) });
  await tick(100);
  expect(logged()).toEqual([expect.stringContaining('Source function failed')]);
});

test('a logger that rejects causes no unhandled rejection', async () => {
  const rejected = Promise.reject(new Error('full'));
  const handled = jest.spyOn(rejected, 'catch');
  await cache.configure({ debug: true, logger: { debug: () => rejected } });
  await cache.get('k');
  expect(handled).toHaveBeenCalled();
});
