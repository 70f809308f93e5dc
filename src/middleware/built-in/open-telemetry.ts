import { BOUNDS, COUNT_HELP, DURATION_HELP } from './series';

type Attributes = Record<string, string>;

interface InstrumentOptions {
  description: string;
  unit: string;
  advice?: { explicitBucketBoundaries: number[] };
}

/** The part of OpenTelemetry's `Meter` that is used here. */
export interface Meter {
  createCounter(
    name: string,
    options: InstrumentOptions,
  ): { add(value: number, attributes: Attributes): void };
  createHistogram(
    name: string,
    options: InstrumentOptions,
  ): { record(value: number, attributes: Attributes): void };
}

interface MeterProvider {
  getMeter(name: string): Meter;
}

type Recorder = (seconds: number, attributes: Attributes) => void;

/** Where all 1.x copies of `@opentelemetry/api` share what is registered, so none is imported. */
const API = /* @__PURE__ */ Symbol.for('opentelemetry.js.api.1');

export function recordTo(meter: Meter, prefix: string): Recorder {
  const counter = meter.createCounter(`${prefix}.operations`, {
    description: COUNT_HELP,
    unit: '{operation}',
  });
  const histogram = meter.createHistogram(`${prefix}.operation.duration`, {
    description: DURATION_HELP,
    unit: 's',
    advice: { explicitBucketBoundaries: [...BOUNDS] },
  });
  return (seconds, attributes) => {
    counter.add(1, attributes);
    histogram.record(seconds, attributes);
  };
}

/** Follows the global provider, which may be registered after the cache is set up. */
export function recordGlobally(prefix: string): Recorder {
  let provider: MeterProvider | undefined;
  let record: Recorder | undefined;
  return (seconds, attributes) => {
    const registered = (globalThis as { [API]?: { metrics?: MeterProvider } })[API]?.metrics;
    if (registered !== provider) {
      provider = registered;
      record = provider && recordTo(provider.getMeter('runcache-ts'), prefix);
    }
    record?.(seconds, attributes);
  };
}
