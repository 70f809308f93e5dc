import { metrics as api } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { metrics } from 'runcache-ts/middleware';
import { cacheWith, refused } from './support';

beforeEach(() => jest.useFakeTimers());
afterEach(() => {
  jest.useRealTimers();
  api.disable();
});

const taking = (milliseconds) => () => (jest.advanceTimersByTime(milliseconds), 'value');

function countsOf(recorded) {
  const lines = recorded
    .toPrometheus()
    .matchAll(/_total{operation="(\w+)",outcome="(\w+)"} (\d+)/g);
  return Object.fromEntries([...lines].map(([, name, outcome, n]) => [`${name} ${outcome}`, +n]));
}

function measured() {
  const recorded = metrics();
  return { ...cacheWith(recorded), recorded };
}

it('counts by operation and outcome, and shows no key', async () => {
  const { cache, recorded } = measured();
  await cache.set({ key: 'secret', sourceFn: () => 1 });
  await cache.get('secret');
  expect(countsOf(recorded)).toEqual({ 'get miss': 1, 'source ok': 1, 'set ok': 1 });

  await cache.get('secret');
  await cache.has('secret');
  await cache.delete('secret');
  await expect(cache.getOrSet({ key: 'secret', sourceFn: () => Promise.reject(7) })).rejects.toBe(
    7,
  );
  cache.use(() => Promise.reject(8));
  await expect(cache.has('secret')).rejects.toBe(8);
  expect(countsOf(recorded)).toEqual({
    'get hit': 1,
    'get miss': 2,
    'set ok': 1,
    'has hit': 1,
    'has error': 1,
    'delete ok': 1,
    'source ok': 1,
    'source error': 1,
  });
  expect(recorded.toPrometheus()).not.toContain('secret');
});

it('times a shared load once, in cumulative buckets', async () => {
  const { cache, recorded } = measured();
  await Promise.all([1, 2, 3].map(() => cache.getOrSet({ key: 'k', sourceFn: taking(50) })));
  const name = 'runcache_operation_duration_seconds';
  const labels = 'operation="source",outcome="ok"';
  expect(recorded.toPrometheus().split('\n')).toEqual(
    expect.arrayContaining([
      `${name}_bucket{${labels},le="0.025"} 0`,
      `${name}_bucket{${labels},le="0.05"} 1`,
      `${name}_bucket{${labels},le="+Inf"} 1`,
      `${name}_sum{${labels}} 0.05`,
      `${name}_count{${labels}} 1`,
    ]),
  );
});

it('counts a source that times out, once', async () => {
  const { cache, recorded } = measured();
  const sourceFn = () => new Promise((resolve) => setTimeout(resolve, 500, 1));
  const failure = cache.getOrSet({ key: 'k', timeout: 100, sourceFn }).catch((error) => error);
  await jest.advanceTimersByTimeAsync(1000);
  expect(await failure).toMatchObject({ code: 'TIMEOUT' });
  expect(countsOf(recorded)).toEqual({ 'get miss': 1, 'source aborted': 1 });
});

it.each(['clearMiddleware', 'shutdown'])('stops at %s, for that cache alone', async (method) => {
  const { cache, recorded } = measured();
  const other = cacheWith(recorded).cache;
  await cache[method]();
  for (const one of [cache, other]) await one.getOrSet({ key: 'k', sourceFn: () => 1 });
  expect(countsOf(recorded)).toEqual({ 'get miss': 1, 'source ok': 1, 'set ok': 1 });
});

describe('OpenTelemetry', () => {
  class Reader extends MetricReader {
    async onShutdown() {}
    async onForceFlush() {}
  }

  it.each([
    ['a meter', (provider) => metrics({ meter: provider.getMeter('app'), prefix: 'pages' })],
    [
      'the global provider, registered later',
      (provider) => [metrics({ prefix: 'pages' }), api.setGlobalMeterProvider(provider)][0],
    ],
  ])('records to %s', async (_, build) => {
    const reader = new Reader();
    const { cache } = cacheWith(build(new MeterProvider({ readers: [reader] })));
    await cache.getOrSet({ key: 'k', sourceFn: taking(40) });

    const [counter, histogram] = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
    expect(counter.descriptor.name).toBe('pages.operations');
    expect(counter.dataPoints.map(({ attributes, value }) => [attributes, value])).toEqual([
      [{ operation: 'get', outcome: 'miss' }, 1],
      [{ operation: 'source', outcome: 'ok' }, 1],
      [{ operation: 'set', outcome: 'ok' }, 1],
    ]);
    expect(histogram.descriptor).toMatchObject({ name: 'pages.operation.duration', unit: 's' });
    expect(histogram.dataPoints[1].value).toMatchObject({
      sum: 0.04,
      buckets: { boundaries: expect.arrayContaining([0.00001, 10]) },
    });
  });
});

it.each([
  [{ prefix: 'a"} 1\n' }, /`prefix` must be/],
  [{ meter: {} }, /`meter.createCounter` must be/],
])('refuses %p', (options, message) => expect(() => metrics(options)).toThrow(refused(message)));
