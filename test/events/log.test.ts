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
