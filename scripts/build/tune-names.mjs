// Tries other short names at random for five minutes, and keeps those that make the import smaller.
import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { rollup } from 'rollup';
import configs, { privateNames } from '../../rollup.config.mjs';
import { bundleImport } from '../bundle.mjs';
import { chooseShortNames, freeNames, PREFERRED, shorten } from './short-names.mjs';

const DURATION = 300_000;

const [{ plugins, ...config }] = configs;
const unshortened = plugins.filter(({ name }) => name !== 'shorten-names');
await (await rollup({ ...config, plugins: unshortened })).write(config.output[0]);
const { code } = await bundleImport('RunCache', process.cwd());

const { names, clashes } = privateNames;
const candidates = freeNames(privateNames).slice(0, 24);
const sizeWith = (shortNames) => gzipSync(shorten(code, shortNames)).length;

/** Gives a name another short one, by a swap with those that hold it, unless that makes a clash. */
function trade(shortNames, name, short) {
  const old = shortNames.get(name);
  const holders = clashes.get(name).filter((other) => shortNames.get(other) === short);
  const traded = new Map([...shortNames, [name, short], ...holders.map((other) => [other, old])]);
  const isClear = (holder) => clashes.get(holder).every((other) => traded.get(other) !== old);
  return short !== old && holders.every(isClear) ? traded : undefined;
}

let best = chooseShortNames(privateNames);
let smallest = sizeWith(best);
for (let turn = 0, end = Date.now() + DURATION; Date.now() < end; turn++) {
  const short = candidates[Math.floor(Math.random() * Math.random() * candidates.length)];
  const trial = trade(best, names[turn % names.length], short);
  const size = trial ? sizeWith(trial) : Infinity;
  if (size <= smallest) [best, smallest] = [trial, size];
}

writeFileSync(PREFERRED, `${JSON.stringify(Object.fromEntries([...best].sort()), null, 2)}\n`);
console.log(`About ${smallest} bytes. Build again to use the new names.`);
