import { trace } from '@opentelemetry/api';
import { createCache, type EntryOptions, type WrapOptions } from 'runcache-ts';
import { tracing } from 'runcache-ts/middleware';
import { typeOf } from '../type-of';

interface User {
  id: number;
  team: string;
}
declare function findUser(id: number): Promise<User | null>;
declare const signal: AbortSignal;
const cache = createCache({ staleBackoff: '5s' });

// The functions get the source's type, and do not change the result's.
const found = await cache.getOrSet({
  key: 'a',
  sourceFn: () => findUser(1),
  ttl: (user, key) => (typeOf(user).is<User | null>(true), typeOf(key).is<string>(true), '1m'),
  tags: (user) => (user ? [user.team] : []),
  force: true,
  signal,
  staleBackoff: 500,
});
typeOf(found).is<User | null>(true);
await cache.getOrSet({ key: 'a', ttl: (user) => user?.id ?? 0, sourceFn: () => findUser(1) });
await cache.getOrSet({ key: 'a', sourceFn: async ({ key }) => key, ttl: (text) => text.length });
await cache.set({ key: 'a', sourceFn: () => findUser(1), ttl: (user) => user?.id ?? 0 });
await cache.getOrSetMany({
  keys: ['a'],
  sourceFn: (keys) => keys.map((key) => key.length),
  ttl: (length) => (typeOf(length).is<number>(true), length),
  signal,
});
await createCache<User>().set({ key: 'a', sourceFn: () => found!, tags: (user) => [user.team] });
typeOf(await cache.refetch('a', { force: true })).is<boolean>(true);
typeOf(await cache.expireByTag(['a', 'b'] as const)).is<boolean>(true);
typeOf(await cache.invalidateByTag(['a'], { refetch: true })).is<boolean>(true);
cache.use(tracing({ tracer: trace.getTracer('app'), includeKeys: true }));

const getUser = cache.wrap(findUser, { ttl: (user) => (typeOf(user).is<User | null>(true), 1) });
typeOf(getUser.key(1)).is<string>(true);
typeOf(await getUser.delete(1)).is<boolean>(true);
typeOf(await getUser.refresh(1)).is<User | null>(true);

class Team {
  name = 'a';
  label = cache.wrap(function (this: Team, id: number) {
    return this.name + id;
  });
}
const team = new Team();
typeOf(await team.label(1)).is<string>(true);
await team.label.refresh.call(team, 1);

// What release 1.0.1 allowed.
const shared: EntryOptions = { ttl: '1m', tags: ['a'] };
const keyed: WrapOptions<[number]> = { ...shared, key: (id) => `${id}` };
export const plain: typeof findUser = cache.wrap(findUser, keyed);
export const named = cache.wrap<[number], Promise<User | null>>(findUser, shared);
export const invalidate: (tag: string) => Promise<boolean> = cache.invalidateByTag;
await Promise.all([1, 2].map(getUser));

// @ts-expect-error: the value may be null
cache.getOrSet({ key: 'a', sourceFn: () => findUser(1), ttl: (user) => user.id });
// @ts-expect-error: the answer is needed at once
cache.getOrSet({ key: 'a', sourceFn: () => 1, ttl: async () => 1 });
// @ts-expect-error: tags are a list
cache.getOrSet({ key: 'a', sourceFn: () => 1, tags: () => 'a' });
// @ts-expect-error: a set always writes
cache.set({ key: 'a', value: 1, force: true });
// @ts-expect-error: a signal belongs to one call
cache.wrap(findUser, { signal });
// @ts-expect-error: the methods take the function's arguments
getUser.delete('1');
// @ts-expect-error: it needs its `this`
team.label.refresh(1);
