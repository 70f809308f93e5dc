import assert from 'node:assert/strict';
import { gunzipSync, gzipSync } from 'node:zlib';
import { importBuild } from '../harness/build.mjs';
import { timePerCall } from '../harness/measure.mjs';

const SIZES = { '1 KB': 1_000, '100 KB': 100_000 };
const TARGETS = { '100 KB': 1.5 };

/** Rows whose JSON takes a little over `size` bytes. */
function rowsOf(size) {
  const rows = [];
  for (let id = 0, length = 0; length < size; id++) {
    rows.push({ id, name: `user ${(id * 2_654_435_761) % 1e9}`, active: id % 3 === 0 });
    length += JSON.stringify(rows.at(-1)).length + 1;
  }
  return rows;
}

const textOf = (size) => JSON.stringify(rowsOf(size));
const same = (value) => value;

async function aes({ stringify, parse }) {
  const { subtle } = crypto;
  const name = 'AES-GCM';
  const key = await subtle.generateKey({ name, length: 256 }, false, ['encrypt', 'decrypt']);
  return {
    build: ({ encryption }) => encryption({ key }),
    async write(value) {
      const iv = crypto.getRandomValues(new Uint8Array(12));
      return { iv, data: await subtle.encrypt({ name, iv }, key, Buffer.from(stringify(value))) };
    },
    read: async ({ iv, data }) =>
      parse(Buffer.from(await subtle.decrypt({ name, iv }, key, data)).toString()),
  };
}

/** What `metrics` and `logging` cannot do without: two readings of the clock, and a record. */
function timing(build, record) {
  function timed(value) {
    const started = performance.now();
    record(performance.now() - started);
    return value;
  }
  return { build, read: timed, write: timed };
}

/** Each gives the middleware, and its primitive as a `write` and a `read` that undoes it. */
const BUILT_INS = {
  encryption: { valueOf: textOf, prepare: () => aes({ stringify: same, parse: same }) },
  'encryption-objects': { valueOf: rowsOf, prepare: () => aes(JSON) },
  compression: {
    valueOf: textOf,
    prepare: () => ({
      build: ({ compression }) => compression({ threshold: 0 }),
      write: (text) => gzipSync(text),
      read: (bytes) => gunzipSync(bytes).toString(),
    }),
  },
  validation: {
    valueOf: rowsOf,
    calls: ['set'],
    async prepare() {
      const { z } = await import('zod');
      const schema = z.array(z.object({ id: z.number(), name: z.string(), active: z.boolean() }));
      return {
        build: ({ validation }) => validation(schema),
        write: (rows) => schema['~standard'].validate(rows).value,
        read: same,
      };
    },
  },
  metrics: {
    valueOf: textOf,
    calls: ['get'],
    async prepare() {
      const { MeterProvider, MetricReader } = await import('@opentelemetry/sdk-metrics');
      const meter = new MeterProvider({ readers: [new MetricReader()] }).getMeter('bench');
      const [counter, histogram] = [meter.createCounter('count'), meter.createHistogram('time')];
      const attributes = { operation: 'get', outcome: 'hit' };
      return timing(
        ({ metrics }) => metrics({ meter }),
        (time) => (counter.add(1, attributes), histogram.record(time, attributes)),
      );
    },
  },
  logging: {
    valueOf: textOf,
    calls: ['get'],
    prepare() {
      const logger = { debug: (line) => (logger.last = line) };
      return timing(
        ({ logging }) => logging({ logger }),
        (time) => logger.debug(`get hit in ${time.toFixed(2)} ms (key ${JSON.stringify('key')})`),
      );
    },
  },
};

const contenders = {
  async 'runcache-ts'({ build }, value) {
    const { createCache } = await importBuild('index');
    const cache = createCache();
    cache.use(build(await importBuild('middleware')));
    return { set: () => cache.set({ key: 'key', value }), get: () => cache.get('key') };
  },
  async bare({ write, read }, value) {
    let stored;
    return { set: async () => (stored = await write(value)), get: async () => read(stored) };
  },
};

const workload = (name, { valueOf, prepare }, call, size) => ({
  title: `${name.replace('-', ' of ')}, ${call} ${size}`,
  unit: 'µs',
  target: TARGETS[size],
  contenders: Object.keys(contenders),
  async sample(contender) {
    const value = valueOf(SIZES[size]);
    const calls = await contenders[contender](await prepare(), value);
    await calls.set();
    const nanoseconds = await timePerCall(calls[call]);
    assert.deepEqual(await calls.get(), value);
    return nanoseconds / 1000;
  },
});

export default {
  title: () => 'Built-in middleware: a whole cache call beside the bare primitive',
  subject: 'runcache-ts',
  baseline: 'bare',
  needsAllCores: true,
  workloads: Object.fromEntries(
    Object.entries(BUILT_INS).flatMap(([name, builtIn]) =>
      (builtIn.calls ?? ['set', 'get']).flatMap((call) =>
        Object.keys(SIZES).map((size) => [
          `${name}-${call}-${parseInt(size)}`,
          workload(name, builtIn, call, size),
        ]),
      ),
    ),
  ),
};
