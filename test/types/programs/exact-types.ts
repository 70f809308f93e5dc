import Default, {
  createCache,
  EVENT,
  exact,
  glob,
  RunCache,
  RunCacheError,
  SourceFnError,
} from 'runcache-ts';
import type { Cache, ErrorCode, EvictionPolicy, KeySelector, Operation } from 'runcache-ts';
import { typeOf } from '../type-of';

// @ts-expect-error: the assertion can fail
typeOf(JSON.parse('1')).is<number>(true);

declare const text: string;
declare const selector: KeySelector;
const { get, getOrSet } = RunCache;

typeOf(Default).is<Cache>(true);
typeOf(createCache()).is<typeof RunCache>(true);

typeOf(await get('a')).is<string | undefined>(true);
typeOf(await get(text)).is<string | undefined>(true);
typeOf(await get(`a:${text}`)).is<string | undefined>(true);
typeOf(await get<number>('a')).is<number | undefined>(true);
typeOf(await get(exact('a*'))).is<string | undefined>(true);
typeOf(await get('*')).is<string[] | undefined>(true);
typeOf(await get(`a:${text}:*`)).is<string[] | undefined>(true);
typeOf(await get<number>('a:*:b')).is<number[] | undefined>(true);
typeOf(await get(glob('a?'))).is<string[] | undefined>(true);
typeOf(await get(/a/)).is<string[] | undefined>(true);
typeOf(await get(selector)).is<string | string[] | undefined>(true);
typeOf(await Promise.all([text].map((key) => get(key)))).is<(string | undefined)[]>(true);

typeOf(await getOrSet({ key: 'a', sourceFn: () => text.length })).is<number>(true);
typeOf(await getOrSet({ key: 'a*', sourceFn: async () => new Date() })).is<Date>(true);
typeOf(await getOrSet({ key: 'a', sourceFn: ({ get }) => get<number>('b') })).is<
  number | undefined
>(true);

await RunCache.set({
  key: 'a',
  async sourceFn({ key, signal, get }) {
    typeOf(key).is<string>(true);
    typeOf(signal).is<AbortSignal>(true);
    typeOf(await get<number>('n:*')).is<number[] | undefined>(true);
    return 1;
  },
});

typeOf(RunCache.set({ key: 'a', value: null, ttl: '5 min' })).is<Promise<boolean>>(true);
typeOf(RunCache.has(/a/)).is<Promise<boolean>>(true);
typeOf(RunCache.delete(glob('a'))).is<Promise<boolean>>(true);
typeOf(RunCache.refetch('a', { metadata: {} })).is<Promise<boolean>>(true);
typeOf(RunCache.invalidateByTag('t')).is<Promise<boolean>>(true);
typeOf(RunCache.invalidateByDependency('a')).is<Promise<boolean>>(true);
typeOf(RunCache.isDependencyOf('a', 'b')).is<Promise<boolean>>(true);
typeOf(RunCache.flush()).is<Promise<void>>(true);
typeOf(RunCache.shutdown()).is<Promise<void>>(true);
typeOf(RunCache.configure({ evictionPolicy: 'lru', logger: console })).is<Promise<void>>(true);
typeOf(RunCache.getConfig().evictionPolicy).is<EvictionPolicy>(true);
typeOf(RunCache.clearEventListeners()).is<boolean>(true);
typeOf(RunCache.onExpiry((event) => typeOf(event.ttl).is<number>(true))).is<() => void>(true);
typeOf(RunCache.use((_, { operation }) => typeOf(operation).is<Operation>(true))).is<() => void>(
  true,
);

RunCache.on(EVENT.TAG_INVALIDATION, (event) => typeOf(event.tag).is<string>(true));
RunCache.on('dependency_invalidation', (event) => typeOf(event.dependencyKey).is<string>(true));
RunCache.on(EVENT.ERROR, (event) => typeOf(event.key).is<string | undefined>(true));

declare const caught: unknown;
if (caught instanceof RunCacheError) typeOf(caught.code).is<ErrorCode>(true);
if (caught instanceof SourceFnError) typeOf(caught.cause).is<unknown>(true);
