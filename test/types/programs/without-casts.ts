import { EVENT, EvictionPolicy, RunCache, type ExpiryEvent } from 'runcache-ts';

declare function seal(plain: string): string;
declare function unseal(sealed: string): string;
declare function report(message: string, error?: Error): void;
declare const pino: Record<
  'debug' | 'warn' | 'error',
  { (fields: object, message?: string): void; (message: string, ...args: unknown[]): void }
>;

RunCache.configure({ maxEntries: 50, evictionPolicy: EvictionPolicy.LFU, logger: pino });
RunCache.configure(RunCache.getConfig());

const TAGS = ['books', 'shelf:1'] as const;
await RunCache.set({
  key: 'book',
  value: JSON.stringify({}),
  tags: TAGS,
  metadata: { edition: 2 },
});
await RunCache.set({ key: 'rate', sourceFn: async () => '1.1', ttl: 1000, autoRefetch: true });
await RunCache.set({ key: 'visits', value: 0, sourceFn: ({ staleValue }) => staleValue + 1 });
await Promise.all([{ key: 'a', value: 'b' }].map((entry) => RunCache.set(entry)));

const book = await RunCache.get('book');
if (book) report(JSON.parse(book).title);
RunCache.get('book').then((text) => text && report(JSON.parse(text)));
(await RunCache.get('shelf:*:label'))?.forEach((label) => report(label));

const calls: Record<string, number> = {};
RunCache.use(async (value, context, next) => {
  calls[context.operation]++;
  if (value && context.operation === 'set') {
    context.metadata = { ...context.metadata, sealedAt: context.timestamp };
    return next(seal(value));
  }
  const result = await next(value);
  if (context.operation === 'load' && !context.metadata?.trusted) return next(null);
  return result && context.operation === 'get' ? unseal(result) : result;
});

const onEnd = (event: ExpiryEvent) => report(new Date(event.updatedAt + event.ttl).toISOString());
RunCache.onKeyExpiry('book:*', onEnd);
RunCache.onExpiry(async (event) => report(event.metadata.edition));
RunCache.onRefetch(() => calls.refreshes++);
RunCache.onKeyTagInvalidation('book', ({ tag }) => report(tag));
RunCache.onDependencyInvalidation(({ dependencyKey }) => report(dependencyKey));
RunCache.onRefetchFailure(({ key, error, metadata }) => {
  report(error.message, error);
  const tries = (metadata?.tries || 0) + 1;
  setTimeout(() => RunCache.refetch(key, { metadata: { tries } }), 2 ** tries);
});

declare const chosen: EVENT;
RunCache.on(chosen, ({ type }) => report(type), { key: /a/, signal: AbortSignal.timeout(1) });
RunCache.clearEventListeners({ event: EVENT.EXPIRE, key: 'book:*', handler: onEnd });

const fake = new Map();
const { get } = RunCache;
RunCache.get = jest.fn(async (key) => fake.get(key));
RunCache.set = jest.fn(async (options) => !!fake.set(options.key, options.value));
RunCache.delete = jest.fn(async (key) => fake.delete(key));
RunCache.flush = jest.fn(async () => fake.clear());
RunCache.has = jest.fn();
RunCache.get = get;
