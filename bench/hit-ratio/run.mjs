import { writeFileSync } from 'node:fs';
import { createCache } from '../../dist/index.mjs';
import { markdown } from '../harness/report.mjs';
import { drawChart } from './chart.mjs';
import { flipping, tracesIn } from './workloads.mjs';

const POLICIES = ['LRU', 'LFU', 'ADAPTIVE'];
const DEFAULT_CHART = new URL('../../docs/hit-ratio.svg', import.meta.url);

/** Reads each key, and writes it on a miss, starting from an empty cache. */
async function measure({ name, entries, keys }) {
  const ratios = {};
  for (const evictionPolicy of POLICIES) {
    const cache = createCache({ maxEntries: entries, evictionPolicy, wildcards: false });
    for (const key of keys) if (!(await cache.get(key))) await cache.set({ key, value: true });
    ratios[evictionPolicy] = cache.getStats().hitRate * 100;
  }
  return { title: `${name}, ${entries.toLocaleString('en-US')}`, ratios };
}

function meanOf(rows) {
  const mean = (policy) => rows.reduce((sum, { ratios }) => sum + ratios[policy], 0) / rows.length;
  return {
    title: 'mean of the traces',
    ratios: Object.fromEntries(POLICIES.map((policy) => [policy, mean(policy)])),
  };
}

try {
  const [directory, chart = DEFAULT_CHART] = process.argv.slice(2);
  if (!directory) throw new Error('Usage: npm run bench:hit-ratio -- DIR [CHART.svg]');
  const rows = [];
  for await (const trace of tracesIn(directory)) rows.push(await measure(trace));
  rows.push(meanOf(rows), await measure(flipping()));
  const cells = rows.map(({ title, ratios }) => [
    title,
    ...POLICIES.map((policy) => ratios[policy].toFixed(2)),
  ]);
  console.log(markdown(['trace, entries', ...POLICIES], cells));
  writeFileSync(chart, drawChart(rows));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
