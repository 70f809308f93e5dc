import { hasExpired, isBeingLoaded, keyStateAtHand, readKeyState } from '../../src/cache/key-state';
import { boxing, cache, counter, put, record, spin, tick, useFreshCache } from '../support/helpers';

useFreshCache();

describe('readKeyState', () => {
  it('goes from absent to fresh to stale, with the decoded value and its times', async () => {
    cache.use(boxing);
    expect(await readKeyState(cache, 'a')).toEqual({ status: 'absent' });
    await put('a', { ttl: 10, keepExpired: true });
    const held = { value: 'a', entry: { ttl: 10, updatedAt: 0, expiresAt: 10 } };
    expect(await readKeyState(cache, 'a')).toMatchObject({ status: 'fresh', ...held });
    await tick(10);
    expect(await readKeyState(cache, 'a')).toMatchObject({ status: 'stale', ...held });
  });

  it('loads nothing, and counts no read', async () => {
    await cache.set({ key: 'a', sourceFn: counter() });
    expect(await readKeyState(cache, 'a')).toEqual({ status: 'absent' });
    expect(cache.getStats()).toMatchObject({ hits: 0, misses: 0, loads: 0 });
  });

  it('calls a value stale if its entry went while it was read', async () => {
    await put('a');
    jest.spyOn(cache, 'inspect').mockResolvedValue(undefined);
    const state = await readKeyState(cache, 'a');
    expect(state).toEqual({ status: 'stale', value: 'a' });
    expect(hasExpired(state)).toBe(true);
  });
});

describe('keyStateAtHand', () => {
  it('gives a fresh value, unless middleware has to decode it', async () => {
    expect(keyStateAtHand(cache, 'a').status).toBe('unknown');
    await put('a');
    const state = keyStateAtHand(cache, 'a');
    expect(state.status === 'fresh' && state.decode()).toBe('a');
    cache.use(boxing);
    expect(keyStateAtHand(cache, 'a').status).toBe('encoded');
  });

  it('does not expire an overdue entry', async () => {
    await put('a', { ttl: 10 });
    const events = record();
    spin(10);
    expect(keyStateAtHand(cache, 'a').status).toBe('unknown');
    expect(cache.getStats().entries).toBe(1);
    expect(events).toEqual([]);
  });
});

it('a state that was read earlier expires at its deadline', async () => {
  await put('a', { ttl: 10 });
  const state = await readKeyState(cache, 'a');
  expect(hasExpired(state)).toBe(false);
  spin(10);
  expect(hasExpired(state)).toBe(true);
  expect(hasExpired({ status: 'absent' })).toBe(false);
});

it("knows of a running load, in the key's namespace only", async () => {
  const view = cache.namespace('n');
  void view.getOrSet({ key: 'a', sourceFn: counter(10) });
  await tick();
  expect([isBeingLoaded(view, 'a'), isBeingLoaded(cache, 'a')]).toEqual([true, false]);
  await tick(10);
  expect(isBeingLoaded(view, 'a')).toBe(false);
});
