import { context, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { tracing } from 'runcache-ts/middleware';
import { failingAfter, hanging, makeStale, read } from '../../sources/stale-support';
import {
  boxing,
  cache,
  counter,
  failing,
  failureOf,
  put,
  putRefreshing,
  tick,
  useFreshCache,
} from '../../support/helpers';

useFreshCache();

let exporter: InMemorySpanExporter;
let provider: BasicTracerProvider;

beforeEach(() => {
  exporter = new InMemorySpanExporter();
  provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(provider);
});
afterEach(() => {
  trace.disable();
  context.disable();
});

/** The spans that have ended, sorted, as lines such as `'getOrSet miss > source'`. */
function paths() {
  const spans = exporter.getFinishedSpans();
  const pathOf = ({ name, attributes, parentSpanContext }: (typeof spans)[0]) => {
    const parent = spans.find((span) => span.spanContext().spanId === parentSpanContext?.spanId);
    const own = [name.replace('runcache.', ''), attributes['runcache.outcome'] ?? []].flat();
    return (parent ? `${pathOf(parent)} > ` : '') + own.join(' ');
  };
  return spans.map(pathOf).sort();
}

const recorded = () =>
  JSON.stringify(
    exporter
      .getFinishedSpans()
      .map(({ name, attributes, status, events }) => [name, attributes, status, events]),
  );

describe.each([
  ['alone', () => [tracing()]],
  ['inside an encoder', () => [boxing, tracing()]],
])('tracing %s', (_, chain) => {
  const start = () => chain().forEach((link, index) => cache.use(link, { id: `${index}` }));
  const traced = async (call) => {
    exporter.reset();
    await call();
    await tick();
    return paths();
  };
  beforeEach(start);

  it("nests a miss, its source and the source's work in the caller's span", async () => {
    const tracer = trace.getTracer('app');
    await tracer.startActiveSpan('request', async (span) => {
      expect(await read(() => (tracer.startSpan('query').end(), 'v'))).toBe('v');
      span.end();
    });
    expect(paths()).toEqual([
      'request',
      'request > getOrSet miss',
      'request > getOrSet miss > set',
      'request > getOrSet miss > source',
      'request > getOrSet miss > source > query',
    ]);
  });

  it.each([
    [['getOrSet hit'], () => read(failing())],
    [['getOrSet hit'], () => cache.wrap(failing(), { key: 'k' })()],
    [['get hit'], () => cache.get('k')],
    [['get miss'], () => cache.get('none')],
    [['has hit'], () => cache.has('k')],
    [['set'], () => put('k')],
    [['delete'], () => cache.delete('k')],
    [['get miss', 'get miss > set', 'get miss > source'], () => cache.get('lazy')],
    [['refetch', 'refetch > set', 'refetch > source'], () => cache.refetch('k')],
    [['set', 'set > source'], () => cache.set({ key: 'k', sourceFn: () => 1, eager: true })],
  ])('records %j', async (expected, call) => {
    await put('k', { sourceFn: counter() });
    await cache.set({ key: 'lazy', sourceFn: counter() });
    expect(await traced(call)).toEqual(expected);
  });

  it('gives a shared load to the call that began it', async () => {
    const source = counter();
    expect(await traced(() => Promise.all([read(source), read(source)]))).toEqual([
      'getOrSet miss',
      'getOrSet miss',
      'getOrSet miss > set',
      'getOrSet miss > source',
    ]);
  });

  it('has a span for each key of a batch', async () => {
    await put('a');
    const call = () => cache.getOrSetMany({ keys: ['a', 'b'], sourceFn: (keys) => keys });
    expect(await traced(call)).toEqual([
      'getOrSet hit',
      'getOrSet miss',
      'getOrSet miss > set',
      'getOrSet miss > source',
    ]);
  });

  it.each([{ staleWhileRevalidate: 50 }, { staleIfError: 50 }, { softTimeout: 5 }])(
    'says stale for %p',
    async (options) => {
      await makeStale(options);
      const call = () => Promise.all([read(failingAfter(10)), tick(10)]);
      expect(await traced(call)).toEqual(['getOrSet stale', 'getOrSet stale > source']);
    },
  );

  it('says stale during a backoff, and while autoRefetch runs', async () => {
    await putRefreshing('auto', hanging(), { value: 1 });
    await makeStale({ staleIfError: 50, staleBackoff: 50 });
    await read(failing());
    const call = () => Promise.all([read(failing()), cache.get('auto')]);
    expect(await traced(call)).toEqual(['get stale', 'getOrSet stale']);
  });

  it('ends the span of a source that has timed out', async () => {
    const call = () => Promise.all([failureOf(() => read(hanging(), { timeout: 5 })), tick(5)]);
    expect(await traced(call)).toEqual(['getOrSet miss', 'getOrSet miss > source aborted']);
  });
});

it('records keys only if asked', async () => {
  const remove = cache.use(tracing());
  await read(() => 'secret', { key: 'ada@example.com' });
  expect(recorded()).not.toMatch(/ada|secret/);
  remove();
  exporter.reset();
  cache.use(tracing({ includeKeys: true }));
  await read(() => 'secret');
  const keys = exporter.getFinishedSpans().map(({ attributes }) => attributes['runcache.key']);
  expect(keys).toEqual(['k', 'k', 'k']);
  expect(recorded()).not.toContain('secret');
});

it.each([
  [new TypeError('secret'), 'TypeError'],
  ['secret', '_OTHER'],
  [{ name: 'secret' }, '_OTHER'],
  [undefined, '_OTHER'],
])('records only the type of %p', async (error, type) => {
  cache.use(tracing());
  await expect(read(() => Promise.reject(error), { key: 'secret' })).rejects.toBe(error);
  const failed = { status: { code: SpanStatusCode.ERROR }, attributes: { 'error.type': type } };
  expect(exporter.getFinishedSpans()).toMatchObject([failed, failed]);
  expect(recorded()).not.toContain('secret');
});

it('does nothing with no provider, unless it is given a tracer', async () => {
  trace.disable();
  cache.use(tracing());
  expect([await read(() => 'v'), paths()]).toEqual(['v', []]);
  cache.clearMiddleware();
  cache.use(tracing({ tracer: provider.getTracer('own') }));
  await cache.get('k');
  expect(exporter.getFinishedSpans()).toMatchObject([{ instrumentationScope: { name: 'own' } }]);
});

it.each([{ tracer: {} }, { includeKeys: 1 }, { keys: true }])('refuses %j', (options) => {
  expect(() => tracing(options as never)).toThrow(Object.keys(options)[0]);
});
