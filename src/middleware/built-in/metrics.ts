import { invalid } from '../../errors';
import { parseMethods } from '../../util/arguments';
import type { Middleware } from '../middleware';
import { observe, type Observed, type Outcome } from './observe';
import { recordGlobally, recordTo, type Meter } from './open-telemetry';
import { parseOptions } from './options';
import { Series, toPrometheus } from './series';

/** What both Prometheus and OpenTelemetry accept at the start of a name. */
const PREFIX = /^[a-z]\w{0,99}$/i;

/** The options of {@link metrics}. */
export interface MetricsOptions {
  /** An OpenTelemetry meter. Default: one from the global meter provider, if that is registered. */
  meter?: Meter | undefined;
  /** The prefix of every metric's name, to tell caches apart. Default `'runcache'`. */
  prefix?: string | undefined;
}

/** The middleware that {@link metrics} returns. */
export interface Metrics extends Middleware {
  /** Returns all the recorded metrics in the Prometheus text format. */
  toPrometheus(): string;
}

/**
 * Middleware that counts and times operations and source calls, by outcome. Cache keys are never
 * used as labels.
 */
export function metrics(options: MetricsOptions = {}): Metrics {
  const { meter, prefix = 'runcache' } = parseOptions('metrics', options, ['meter', 'prefix']);
  if (typeof prefix !== 'string' || !PREFIX.test(prefix))
    throw invalid('prefix', 'a letter and then up to 99 letters, digits or underscores', prefix);
  const record =
    meter === undefined
      ? recordGlobally(prefix)
      : recordTo(parseMethods<Meter>('meter', meter, 'createCounter', 'createHistogram'), prefix);
  const table: { [O in Observed]?: { [R in Outcome]?: Series } } = {};

  const middleware = observe((operation, outcome, milliseconds) => {
    const series = ((table[operation] ??= {})[outcome] ??= new Series(operation, outcome));
    const seconds = milliseconds / 1000;
    series.add(seconds);
    try {
      record(seconds, series.labels);
    } catch {
      // A broken meter must not fail an operation that has already taken effect.
    }
  });
  const allSeries = () => Object.values(table).flatMap((byOutcome) => Object.values(byOutcome));
  return Object.assign(middleware, { toPrometheus: () => toPrometheus(prefix, allSeries()) });
}
