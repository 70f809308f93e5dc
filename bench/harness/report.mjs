import { arch, availableParallelism, cpus, totalmem, type } from 'node:os';
import { PEER_LIMIT_MS } from './rounds.mjs';

/** A suite's results as a Markdown table. */
export function report(suite, results, { entries, rounds }) {
  const contenders = [...new Set(results.flatMap(({ workload }) => workload.contenders))];
  const header = ['work', ...contenders, 'ratio', 'range', 'target', 'result'];
  const rows = results.map(({ workload, samples }) => [
    `${workload.title} (${workload.unit})`,
    ...contenders.map((name) => (samples[name] ? figure(median(samples[name])) : '–')),
    ...verdict(samples[suite.subject], samples[workload.baseline], workload.target),
  ]);
  const baselines = [...new Set(results.map(({ workload }) => workload.baseline))];
  const divisor =
    baselines.length > 1
      ? `whichever of ${baselines.map((name) => `"${name}"`).join(', ')} the row has`
      : baselines[0];
  const method = `Medians of ${rounds} round${rounds > 1 ? 's' : ''}. The ratio is ${suite.subject} ÷ ${divisor}; its range is over single rounds.`;
  return [`### ${suite.title({ entries })}`, markdown(header, rows), method, ''].join('\n\n');
}

export function describeMachine() {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const processor = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores`;
  return `Node ${process.versions.node} on ${type()} ${arch()}; ${processor}, ${memory}.`;
}

function verdict(subject, baseline, target) {
  const byRound = subject.map((sample, round) => sample / baseline[round]);
  const ratio = median(byRound);
  const range = `${Math.min(...byRound).toFixed(2)}–${Math.max(...byRound).toFixed(2)}`;
  const outcome = target ? [target.toFixed(2), ratio <= target ? 'met' : 'missed'] : ['–', '–'];
  return [ratio.toFixed(2), byRound.length > 1 ? range : '–', ...outcome];
}

function median(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function figure(value) {
  if (value === Infinity) return `not done in ${PEER_LIMIT_MS / 1000} s`;
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}

export function markdown(header, rows) {
  const widths = header.map((_, i) => Math.max(...[header, ...rows].map((row) => row[i].length)));
  const rule = widths.map((width, i) => (i ? ':' : '-').padStart(width, '-'));
  const pad = (cell, i) => (i ? cell.padStart(widths[i]) : cell.padEnd(widths[i]));
  return [header, rule, ...rows].map((row) => `| ${row.map(pad).join(' | ')} |`).join('\n');
}
