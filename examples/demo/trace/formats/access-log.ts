import type { Line } from '../lines';
import { byLine, type Layout } from './layout';

const QUOTED = String.raw`"((?:[^"\\]|\\.)*)"`;
// Servers may put a virtual host or proxies before the client, and more fields at the end.
const ENTRY = new RegExp(
  String.raw`^([^"[]*(?:\[[\da-f:.]+\][^"[]*)?) \[\d[^\]]*\] ${QUOTED} (\d{3}|-) \S+(?: ${QUOTED} ${QUOTED})?`,
);
const REQUEST = /^([A-Z-]+) (\S.*?)(?: HTTP\/[\d.]+)?$/;
const COMMON = ['url', 'path', 'request', 'host', 'status'];
const COMBINED = [...COMMON, 'referer', 'agent'];

/** An entry's fields, in the order of `COMBINED`. */
function parse(text: string): (string | undefined)[] | undefined {
  const [, client = '', request = '', status, referer, agent] = ENTRY.exec(text.trim()) ?? [];
  const [, method, url] = REQUEST.exec(request) ?? [];
  if (!url) return undefined;
  return [url, url.split('?')[0], `${method} ${url}`, client.split(' ')[0], status, referer, agent];
}

/** Common and Combined Log Format, as Apache and nginx write them. */
export function accessLog(sample: Line[], isForced: boolean): Layout | undefined {
  const entries = sample.map(({ text }) => parse(text)).filter((entry) => entry !== undefined);
  const [first] = entries;
  const recognized = sample.filter(({ text }) => ENTRY.test(text)).length;
  if (!first || (!isForced && recognized < sample.length / 2)) return undefined;

  const isCombined = entries.some((entry) => entry.at(-1) !== undefined);
  return {
    description: `${isCombined ? 'Combined' : 'Common'} Log Format`,
    columns: (isCombined ? COMBINED : COMMON).map((name, i) => ({ name, example: first[i] ?? '' })),
    defaultColumn: 0,
    createParser: (column) => byLine(({ text }) => parse(text)?.[column]),
  };
}
