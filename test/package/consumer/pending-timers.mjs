import { setTimeout as sleep } from 'node:timers/promises';
import { RunCache } from 'runcache-ts';

const refreshing = { ttl: 10, autoRefetch: true };
let [refreshes, failures] = [0, 0];

function failOnRefresh() {
  if (failures++ > 0) throw new Error('down');
  return 'first';
}

RunCache.onRefetchFailure(() => {});
await RunCache.set({ key: 'long-lived', value: 1, ttl: '30d' });
await RunCache.set({ key: 'refreshing', sourceFn: () => refreshes++, ...refreshing });
await RunCache.set({ key: 'retrying', sourceFn: failOnRefresh, ...refreshing });

// Timers that are set again after a refresh or a failure must not hold the process either.
while (refreshes < 2 || failures < 2) await sleep(10);

console.log('done');
