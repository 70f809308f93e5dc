import { expect, test, vi } from 'vitest';
import checkFakeTimers from './fake-timers.cjs';

test('fake timers installed before import', async () => {
  vi.useFakeTimers({ now: 0 });
  const { RunCache } = await import('runcache-ts');
  await checkFakeTimers(RunCache, { expect, vi });
});
