import { cache, expectRefusal, logger, present, put, useFreshCache } from '../support/helpers';
import { attach, disk, errors, restart } from '../snapshots/support';

useFreshCache();

const serializer = { stringify: (url: URL) => url.href, parse: (text) => new URL(text) };
const link = new URL('file:///notes.txt');

test('it replaces the encoding, and strings stay as they are', async () => {
  const adapter = await attach(disk(), { serializer });
  await put('link', { value: link });
  await put('text');
  await restart({ serializer });
  expect(adapter.entries()).toMatchObject({ link: { value: link.href }, text: { value: 'text' } });
  expect(await cache.get('*')).toStrictEqual([link, 'text']);
});

test('a snapshot from before it was set still loads', async () => {
  await attach(disk());
  await put('a', { value: new Set([1]) });
  await restart({ serializer });
  expect(await cache.get('a')).toEqual(new Set([1]));
});

test.each([null, 5])(
  'an entry that it throws on, or gives no text for, is left out (%p)',
  async (value) => {
    const adapter = await attach(disk(), { serializer });
    const reported = errors();
    await put('bad', { value });
    await put('link', { value: link });
    await cache.saveToStorage();
    expect(adapter.keys()).toEqual(['link']);
    expect(reported).toMatchObject([{ code: 'BAD_ENTRY', key: 'bad' }]);
  },
);

test('an entry that it cannot parse is skipped', async () => {
  await attach(disk(), { serializer: JSON });
  await put('bad', { value: 5 });
  await put('text');
  await restart({ serializer });
  expect(await present('bad', 'text')).toEqual(['text']);
  expect(logger.error).toHaveBeenCalledTimes(1);
});

test('without it, its snapshot is refused and kept', async () => {
  const adapter = await attach(disk(), { serializer });
  await put('link', { value: link });
  await restart();
  await expectRefusal(cache.loadFromStorage, 'BAD_SNAPSHOT', '`serializer`');
  await put('other');
  await cache.shutdown();
  expect(adapter.keys()).toEqual(['link']);
});

test('one without both methods is refused', () =>
  expectRefusal(
    () => cache.configure({ serializer: { stringify: String } as never }),
    'INVALID_CONFIG',
    'serializer.parse',
  ));
