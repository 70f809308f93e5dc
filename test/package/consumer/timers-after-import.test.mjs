import { RunCache } from 'runcache-ts';
import { afterEach, expect, test, vi } from 'vitest';
import checkFakeTimers from './fake-timers.cjs';

afterEach(() => vi.useRealTimers());

test.each([Date.now(), 0])('fake timers installed after import, at time %i', async (now) => {
  vi.useFakeTimers({ now });
  await checkFakeTimers(RunCache, { expect, vi });
});
