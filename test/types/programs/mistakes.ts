import { EVENT, glob, RunCache } from 'runcache-ts';

// @ts-expect-error: no key
RunCache.set({ value: 1 });
// @ts-expect-error: a write takes no pattern
RunCache.set({ key: glob('a*'), value: 1 });
// @ts-expect-error: a misspelt option
RunCache.set({ key: 'a', value: 1, tll: 5 });
// @ts-expect-error: tags are a list
RunCache.set({ key: 'a', value: 1, tags: 't' });
// @ts-expect-error: the value is not of the stated type
RunCache.set<number>({ key: 'a', value: 'one' });
// @ts-expect-error: nor is the source's
RunCache.getOrSet<number>({ key: 'a', sourceFn: async () => 'one' });
// @ts-expect-error: no source
RunCache.getOrSet({ key: 'a' });
// @ts-expect-error: getOrSet takes no value
RunCache.getOrSet({ key: 'a', value: 1, sourceFn: () => 1 });
// @ts-expect-error: a number is no key
RunCache.get(1);
// @ts-expect-error: a read can miss
(await RunCache.get('a')).trim();
// @ts-expect-error: no such policy
RunCache.configure({ evictionPolicy: 'MRU' });
// @ts-expect-error: no such setting
RunCache.configure({ maxSize: 1 });
// @ts-expect-error: no such event
RunCache.on('expired', () => {});
// @ts-expect-error: only a tag invalidation has a tag
RunCache.onExpiry((event) => event.tag);
// @ts-expect-error: a flush concerns no one key
RunCache.on(EVENT.FLUSH, (event) => event.key);
// @ts-expect-error: no such operation
RunCache.use((_, context) => context.operation === 'put');
// @ts-expect-error: a middleware cannot redirect a call
RunCache.use((_, context) => (context.key = 'b'));
