import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { chooseShortNames, freeNames, PREFERRED, shorten } from './short-names.mjs';

/** Tries other short names in a bundle whose private names are marked, and saves the best. */
export function tuneNames(code, privateNames, duration) {
  const { names, clashes } = privateNames;
  const candidates = freeNames(privateNames).slice(0, 24);
  const sizeWith = (shortNames) => gzipSync(shorten(code, shortNames)).length;

  let best = chooseShortNames(privateNames);
  let smallest = sizeWith(best);
  for (let turn = 0, end = Date.now() + duration; Date.now() < end; turn++) {
    const short = candidates[Math.floor(Math.random() * Math.random() * candidates.length)];
    const trial = trade(best, clashes, names[turn % names.length], short);
    const size = trial ? sizeWith(trial) : Infinity;
    if (size <= smallest) [best, smallest] = [trial, size];
  }
  writeFileSync(PREFERRED, `${JSON.stringify(Object.fromEntries([...best].sort()), null, 2)}\n`);
}

/** Gives a name another short one, by a swap with those that hold it, unless that makes a clash. */
function trade(shortNames, clashes, name, short) {
  const old = shortNames.get(name);
  const holders = clashes.get(name).filter((other) => shortNames.get(other) === short);
  const traded = new Map([...shortNames, [name, short], ...holders.map((other) => [other, old])]);
  const isClear = (holder) => clashes.get(holder).every((other) => traded.get(other) !== old);
  return short !== old && holders.every(isClear) ? traded : undefined;
}
