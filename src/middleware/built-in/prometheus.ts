import { BOUNDS, COUNT_HELP, DURATION_HELP, type Series } from './series';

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
