import { registered } from '../../platform/host';
import { BOUNDS, COUNT_HELP, DURATION_HELP } from './series';

/** The labels of one measurement. */
type Attributes = Record<string, string>;

/** How OpenTelemetry describes an instrument. */
interface InstrumentOptions {
  /** What it measures. */
  description: string;
  /** In UCUM notation, such as `s`. */
  unit: string;
  /** Suggested bucket boundaries for a histogram. */
  advice?: { explicitBucketBoundaries: number[] };
}

/** The part of OpenTelemetry's `Meter` that `metrics` uses. */
export interface Meter {
  /** Creates a counter. */
  createCounter(
    name: string,
    options: InstrumentOptions,
  ): { add(value: number, attributes: Attributes): void };
  /** Creates a histogram. */
  createHistogram(
    name: string,
    options: InstrumentOptions,
  ): { record(value: number, attributes: Attributes): void };
}

interface MeterProvider {
  getMeter(name: string): Meter;
}

type Recorder = (seconds: number, attributes: Attributes) => void;

/** Where `@opentelemetry/api` 1.x keeps its providers, so that we need not import it. */
export const API = /* @__PURE__ */ Symbol.for('opentelemetry.js.api.1');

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
    const current = registered<{ metrics?: MeterProvider }>(API)?.metrics;
    if (current !== provider) {
      provider = current;
      record = provider && recordTo(provider.getMeter('runcache-ts'), prefix);
    }
    record?.(seconds, attributes);
  };
}
