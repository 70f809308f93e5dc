import { createCache, dehydrate, type DehydratedState } from 'runcache-ts';
import {
  CacheProvider,
  dehydrate as fromReact,
  useCache,
  useSuspenseCache,
} from 'runcache-ts/react';
import { typeOf } from '../types/type-of';

const sourceFn = async () => 1;

typeOf(useCache('a').data).is<string | undefined>(true);
typeOf(useCache<Date>('a').data).is<Date | undefined>(true);
typeOf(useCache('a', { sourceFn, ttl: '1 min' }).data).is<number | undefined>(true);
typeOf(useCache('a', { sourceFn: ({ key }) => [key] }).data).is<string[] | undefined>(true);
typeOf(useCache('a', { sourceFn }).set(2)).is<Promise<boolean>>(true);
typeOf(useSuspenseCache('a', { sourceFn }).data).is<number>(true);
typeOf(useSuspenseCache('a', { sourceFn: ({ key }) => key }).data).is<string>(true);
typeOf(useSuspenseCache<number>('a').data).is<number | undefined>(true);

const token = async () => ({ owner: 'ann', expiresIn: 60 });
const { data } = useSuspenseCache('a', {
  sourceFn: token,
  ttl: (value, key) => (typeOf(key).is<string>(true), typeOf(value.expiresIn).is<number>(true), 1),
  tags: ({ owner }) => (typeOf(owner).is<string>(true), [owner]),
  staleBackoff: '5s',
});
typeOf(data.owner).is<string>(true);
typeOf(useCache('a', { sourceFn, ttl: (value) => value }).data).is<number | undefined>(true);

typeOf(dehydrate(createCache().namespace('n'), 'a*')).is<Promise<DehydratedState>>(true);
typeOf(fromReact).is<typeof dehydrate>(true);
CacheProvider({ cache: createCache(), state: await dehydrate(createCache<number>(), /a/) });
CacheProvider({ cache: createCache() });
CacheProvider({ cache: createCache().namespace('n').createTypedCache<number>() });

// @ts-expect-error: the value is not of the source's type
useCache('a', { sourceFn }).set('one');
// @ts-expect-error: the source is not of the stated type
useCache<string>('a', { sourceFn });
// @ts-expect-error: a key is no pattern
useCache(/a/);
// @ts-expect-error: a misspelt option
useSuspenseCache('a', { sourceFn, refetchOnFocs: true });
// @ts-expect-error: the value has no such field
useCache('a', { sourceFn: token, ttl: (value) => value.expiresAt });
// @ts-expect-error: tags are a list
useCache('a', { sourceFn: token, tags: ({ owner }) => owner });
// @ts-expect-error: the state was not awaited
CacheProvider({ cache: createCache(), state: dehydrate(createCache()) });
// @ts-expect-error: no cache
CacheProvider({});
