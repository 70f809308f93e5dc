import type { Observed, Outcome } from './observe';

export const COUNT_HELP = 'Cache operations and runs of a source that have ended.';
export const DURATION_HELP = 'How long cache operations and runs of a source took.';

/** Histogram bucket bounds in seconds, ranging from a memory hit to a slow source. */
export const BOUNDS = [
  0.00001, 0.0001, 0.0005, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10,
];

/** The durations of one operation with one outcome. */
export class Series {
  readonly labels: { operation: Observed; outcome: Outcome };
  /** A count for each bound, plus one for overflow. Not cumulative. */
  readonly buckets = new Float64Array(BOUNDS.length + 1);
  count = 0;
  sum = 0;

  constructor(operation: Observed, outcome: Outcome) {
    this.labels = { operation, outcome };
  }

  add(seconds: number): void {
    let index = 0;
    while (index < BOUNDS.length && seconds > BOUNDS[index]!) index++;
    this.buckets[index]!++;
    this.count++;
    this.sum += seconds;
  }
}

/** Prometheus text format 0.0.4. Label values are fixed words of ours, so none needs escaping. */
export function toPrometheus(prefix: string, all: readonly Series[]): string {
  const counter = `${prefix}_operations_total`;
  const histogram = `${prefix}_operation_duration_seconds`;
  return [
    `# HELP ${counter} ${COUNT_HELP}`,
    `# TYPE ${counter} counter`,
    ...all.map((series) => `${counter}{${labelsOf(series)}} ${series.count}`),
    `# HELP ${histogram} ${DURATION_HELP}`,
    `# TYPE ${histogram} histogram`,
    ...all.flatMap((series) => histogramLines(histogram, series)),
    '',
  ].join('\n');
}

function histogramLines(name: string, series: Series): string[] {
  const labels = labelsOf(series);
  let total = 0;
  return [
    ...Array.from(series.buckets, (count, index) => {
      total += count;
      return `${name}_bucket{${labels},le="${BOUNDS[index] ?? '+Inf'}"} ${total}`;
    }),
    `${name}_sum{${labels}} ${series.sum}`,
    `${name}_count{${labels}} ${series.count}`,
  ];
}

function labelsOf({ labels }: Series): string {
  return `operation="${labels.operation}",outcome="${labels.outcome}"`;
}
