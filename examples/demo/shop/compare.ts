import { deepStrictEqual } from 'node:assert';
import { count, percent, table } from '../format';
import { openCachedShop } from './cached-shop';
import { ORIGIN_DELAY_MS } from './origin';
import { openPlainShop } from './shop';
import { REQUESTS, REQUESTS_PER_PRICE_CHANGE, visit, type Visit } from './traffic';

/** Serves the same requests without and with the cache, and reports the difference. */
export async function compareShops(): Promise<string> {
  const plain = await visit(openPlainShop);
  const cached = await visit(openCachedShop);
  deepStrictEqual(cached.answers, plain.answers);

  const row = (label: string, cell: (visit: Visit) => string) => [label, cell(plain), cell(cached)];
  return [
    `${REQUESTS} requests to a shop whose HTTP origin on 127.0.0.1 takes ${ORIGIN_DELAY_MS} ms a call.`,
    `A price changes every ${REQUESTS_PER_PRICE_CHANGE} requests.`,
    '',
    table([
      ['', 'no cache', 'RunCache'],
      row('hit ratio', ({ hits }) => percent(hits, REQUESTS)),
      row('origin calls', ({ originCalls }) => count(originCalls)),
      row('mean latency', ({ latencies }) => milliseconds(mean(latencies))),
      row('median latency', ({ latencies }) => milliseconds(quantile(latencies, 0.5))),
      row('p99 latency', ({ latencies }) => milliseconds(quantile(latencies, 0.99))),
    ]),
    '',
    'Both gave the same answer to every request. See examples/demo/shop/cached-shop.ts.',
  ].join('\n');
}

const milliseconds = (value: number) => `${value.toFixed(3)} ms`;

const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;

const quantile = (values: number[], rank: number) =>
  [...values].sort((a, b) => a - b)[Math.floor(rank * values.length)] ?? NaN;
