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
