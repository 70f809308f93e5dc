import { createCache, createTypedCache, EvictionPolicy, keyOf, RunCache } from 'runcache-ts';
import type { CacheStats, EntryInfo, TypedCache } from 'runcache-ts';
import { typeOf } from '../type-of';

interface User {
  name: string;
}
declare const user: User;
declare function findUser(id: number, fresh?: boolean): Promise<User>;

const cache = createCache({
  maxBytes: '100MB',
  sizeOf: (value, key) => value.length + key.length,
  evictionPolicy: EvictionPolicy.REJECT,
  clone: true,
  disabled: false,
  staleWhileRevalidate: '1m',
  staleIfError: 1000,
  timeout: '5s',
  softTimeout: 100,
  jitter: 0.1,
  keepExpired: true,
  waitUntil: (load) => typeOf(load).is<Promise<unknown>>(true),
});
typeOf(cache.getConfig().maxBytes).is<number>(true);
typeOf(cache.getStats()).is<CacheStats>(true);

typeOf(await cache.getMany(['a'] as const)).is<(string | undefined)[]>(true);
typeOf(await cache.getMany<User>(['a'])).is<(User | undefined)[]>(true);
typeOf(await cache.hasMany(['a'])).is<boolean[]>(true);
typeOf(await cache.deleteMany(['a'])).is<boolean[]>(true);
typeOf(
  await cache.setMany([
    { key: 'a', value: 1 },
    { key: 'b', value: user },
  ]),
).is<boolean[]>(true);
typeOf(
  await cache.getOrSetMany({
    keys: ['1'],
    sourceFn: (keys) => Promise.all(keys.map((key) => findUser(+key))),
  }),
).is<User[]>(true);

/** A function's type without its properties. */
declare function callOf<A extends unknown[], R>(fn: (...args: A) => R): (...args: A) => R;
typeOf(callOf(cache.wrap(findUser, { key: (id) => id.toFixed(), ttl: '1m' }))).is<typeof findUser>(
  true,
);
typeOf(callOf(cache.wrap((text: string) => text.length))).is<(text: string) => Promise<number>>(
  true,
);

typeOf(await cache.getTtl('a')).is<number | undefined>(true);
typeOf([await cache.expire('a', '1m'), await cache.persist('a'), await cache.touch('a')]).is<
  boolean[]
>(true);
typeOf(await cache.invalidateByTag('t', { refetch: true })).is<boolean>(true);

typeOf([
  await cache.incr('a'),
  await cache.decr('a', 2, { ttl: '1m' }),
  await cache.push('a', 1),
]).is<number[]>(true);
typeOf(await cache.pull<User>('a')).is<User | undefined>(true);
typeOf(await cache.update<number>('a', async (count = 0) => count + 1)).is<number | undefined>(
  true,
);
await cache.update('a', (count) => (count ?? 0) + 1);
await cache.update('a', (old) => ({ ...old, seen: true }));
typeOf(await cache.getPath<number>('a', 'b.c')).is<number | undefined>(true);
typeOf([await cache.setPath('a', 'b', 1), await cache.deletePath('a', 'b')]).is<boolean[]>(true);

typeOf(await cache.size()).is<number>(true);
typeOf(await cache.keys(/a/)).is<string[]>(true);
typeOf(await cache.entries<User>('a*')).is<[string, User][]>(true);
typeOf(await cache.peek('a')).is<string | undefined>(true);
typeOf(await cache.inspect('a')).is<EntryInfo | undefined>(true);
typeOf(await cache.findKeys({ value: user, createdAfter: new Date() })).is<string[]>(true);
for await (const key of cache.keys()) typeOf(key).is<string>(true);
typeOf(cache.subscribe('a*', ({ key }) => typeOf(key).is<string | undefined>(true))).is<() => void>(
  true,
);
cache.subscribe('a', (event) => event.type !== 'flush' && typeOf(event.key).is<string>(true));
typeOf([keyOf(user), RunCache.keyOf(user)]).is<string[]>(true);

const users = createTypedCache<User>().namespace('users');
typeOf(users).is<TypedCache<User>>(true);
typeOf(await users.get('a')).is<User | undefined>(true);
typeOf(await users.get('a*')).is<User[] | undefined>(true);
typeOf(await users.getMany(['a'])).is<(User | undefined)[]>(true);
typeOf(await users.getOrSet({ key: 'a', sourceFn: () => findUser(1) })).is<User>(true);
typeOf(await users.update('a', (old) => old && { ...old, name: 'b' })).is<User | undefined>(true);
for await (const entry of users) typeOf(entry).is<[string, User]>(true);

// @ts-expect-error: not a User
users.set({ key: 'a', value: 1 });
// @ts-expect-error: nor in a batch
users.setMany([{ key: 'a', value: 1 }]);
// @ts-expect-error: nor from a source
users.getOrSet({ key: 'a', sourceFn: () => 1 });
// @ts-expect-error: nor from a batch's source
users.getOrSetMany({ keys: ['a'], sourceFn: () => [1] });
// @ts-expect-error: nor from an update
users.update('a', () => 1);
// @ts-expect-error: the entry may be missing
users.update('a', (old) => ({ name: old.name }));
// @ts-expect-error: settings belong to the whole cache
users.configure({});
// @ts-expect-error: a wrapped function keeps its parameters
cache.wrap(findUser)('1');
// @ts-expect-error: and its key takes the same
cache.wrap(findUser, { key: (id: string) => id });
// @ts-expect-error: a batch's source returns a list
cache.getOrSetMany({ keys: ['a'], sourceFn: () => user });
// @ts-expect-error: a counter takes no pattern
cache.incr(/a/);
// @ts-expect-error: no such condition
cache.findKeys({ hits: 1 });
