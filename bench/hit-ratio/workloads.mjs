// Request streams: the traces in a directory, and generated ones that no trace covers.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readKeys } from '../../examples/demo/trace/keys.ts';
import { makeKeys, seeded, skewed } from '../data.mjs';

/** The sizes at which others have published figures for these traces. */
const PUBLISHED_SIZES = {
  web07: [500, 2000],
  'orm-busy': [1000, 5000],
  scarab: [5000, 25_000],
  gli: [500, 1000],
  multi2: [600, 1800],
};

/** Any other trace is tried at 2% and 10% of its distinct keys. */
export async function* tracesIn(directory) {
  const files = readdirSync(directory).filter((file) => /\.(txt|log|gz)$/.test(file));
  if (files.length === 0) throw new Error(`${directory} has no .txt, .log or .gz trace`);
  for (const file of files) {
    const batches = [];
    for await (const batch of readKeys(join(directory, file), () => {})) batches.push(batch);
    const keys = batches.flat();
    const name = file.replace(/(\.(txt|log))?(\.gz)?$/, '');
    const sizes =
      PUBLISHED_SIZES[name] ?? [0.02, 0.1].map((share) => Math.ceil(new Set(keys).size * share));
    for (const entries of sizes) yield { name, entries, keys };
  }
}

/** Flips every 50,000 requests between popular keys amid a scan, and new keys that soon go cold. */
export function flipping() {
  const random = seeded(7);
  const popular = skewed(makeKeys(50_000));
  let newest = 0;
  const byFrequency = (index) => (index % 2 ? popular(index) : `scan:${index}`);
  const byRecency = () =>
    `new:${random() < 0.25 ? ++newest : newest + Math.ceil(Math.log(random()) * 400)}`;
  const keys = makeKeys(400_000, (index) =>
    Math.floor(index / 50_000) % 2 ? byRecency() : byFrequency(index),
  );
  return { name: 'flipping (generated)', entries: 1000, keys };
}
