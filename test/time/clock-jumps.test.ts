import {
  cache,
  counter,
  put,
  putRefreshing,
  record,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

test.each([HOUR, 30 * DAY])(
  'an autoRefetch entry of %d ms catches up within a minute',
  async (ttl) => {
    await putRefreshing('k', counter(), { ttl });
    spin(ttl + HOUR);
    await tick(60_000);
    expect(cache.getStats().loads).toBe(2);
  },
);

test('with no autoRefetch entry left, the timer waits for its deadline again', async () => {
  await put('plain', { ttl: 3650 * DAY });
  await putRefreshing('k', counter());
  await cache.delete('k');
  let timers = 0;
  for (; jest.getTimerCount() > 0; timers++) jest.runOnlyPendingTimers();
  expect(timers).toBeLessThan(200);
});

describe('in a page', () => {
  beforeEach(() =>
    Object.assign(globalThis, { document: new EventTarget(), window: new EventTarget() }),
  );
  afterEach(() => ['document', 'window'].forEach((name) => delete globalThis[name]));

  test.each([
    ['document', 'visibilitychange'],
    ['window', 'focus'],
  ])('a cache catches up at the %s’s %s', async (target, type) => {
    await put('due', { ttl: HOUR });
    await put('later', { ttl: DAY });
    const heard = record('expire');
    spin(2 * HOUR);
    globalThis[target].dispatchEvent(new Event(type));
    expect(heard).toEqual(['expire due']);
    await tick(DAY - 2 * HOUR);
    expect(heard).toEqual(['expire due', 'expire later']);
  });

  test('an empty cache leaves no listener', async () => {
    const { getEventListeners } = await import('node:events');
    await put('k', { ttl: HOUR });
    expect(getEventListeners(window, 'focus')).toHaveLength(1);
    await cache.delete('k');
    expect(getEventListeners(window, 'focus')).toHaveLength(0);
  });
});
