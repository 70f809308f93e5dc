import { createCache } from 'runcache-ts';
import { CacheProvider, useCache, useSuspenseCache } from 'runcache-ts/react';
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
// @ts-expect-error: no cache
CacheProvider({});
