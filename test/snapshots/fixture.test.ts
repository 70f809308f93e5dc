import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SAMPLES } from '../encoding/samples';
import { cache, logger, present, put, tick, useFreshCache } from '../support/helpers';
import { attach, disk } from './support';

// Every later version must load this file, so it is never written again.
const text = readFileSync(join(__dirname, '../fixtures/snapshot-1.0.0.json'), 'utf8');
const CREATED_AT = 1_700_000_000_000;

useFreshCache();
beforeEach(async () => {
  jest.setSystemTime(CREATED_AT + 10_000);
  await attach(disk(text), { serializer: JSON });
});

async function deleted(key) {
  const listener = jest.fn();
  cache.on('delete', listener, { key });
  await cache.delete(key);
  return listener.mock.calls[0][0];
}

test('every value loads', async () => {
  for (const [key, value] of Object.entries(SAMPLES)) {
    expect([key, await cache.get(key)]).toStrictEqual([key, value]);
  }
  const [first, second] = await cache.get<object[]>('shared');
  expect(first).toBe(second);
  expect(await cache.get('__proto__')).toBe('an ordinary key');
  expect(await cache.get('custom')).toEqual({ by: 'serializer' });
  expect(logger.error).not.toHaveBeenCalled();
});

test('times and metadata load', async () => {
  expect(await deleted('full')).toMatchObject({
    value: 'second',
    ttl: 60_000,
    createdAt: CREATED_AT,
    updatedAt: CREATED_AT + 1000,
    metadata: { owner: 'import' },
  });
  expect((await deleted('richMetadata')).metadata).toEqual({ at: new Date(5) });
});

test.each([
  ['attached', 20_000],
  ['full', 51_000],
])('%s expires after %d ms more', async (key, left) => {
  await tick(left - 1);
  expect(await cache.has(key)).toBe(true);
  await tick(1);
  expect(await cache.has(key)).toBe(false);
});

test('tags load', async () => {
  expect(await cache.invalidateByTag('blue')).toBe(true);
  expect(await present('full')).toEqual([]);
});

test.each([
  ['text', 'recorded'],
  ['zero', 'full'],
])('a change to %s takes its dependent, and leaves %s', async (input, left) => {
  await put(input);
  expect(await present('full', 'recorded')).toEqual([left]);
});

test('the encodings that 1.1.0 added load', async () => {
  const added = readFileSync(join(__dirname, '../fixtures/snapshot-1.1.0.json'), 'utf8');
  await attach(disk(added), { serializer: JSON });
  expect(Object.entries(await cache.get('page'))).toEqual([
    ['0', 'a'],
    ['2', 'c'],
    ['total', 40],
  ]);
  expect((await cache.inspect('customMetadata')).metadata).toEqual({ x: 1 });
});
