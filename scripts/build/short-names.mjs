import { readFileSync } from 'node:fs';

/** The short names that have compressed best so far. `npm run size:tune` looks for better ones. */
export const PREFERRED = new URL('short-names.json', import.meta.url);

const LETTERS = [...'etsinrhaolcudfpmgybvwkxjqzETSINRHAOLCUDFPMGYBVWKXJQZ$_'];

/** The short names that no other property has, the most compressible first. */
export function freeNames({ isTaken }) {
  const pairs = LETTERS.flatMap((second) => LETTERS.map((first) => first + second));
  return [...LETTERS, ...pairs].filter((short) => !isTaken(short));
}

/** A short name for each private one. Members of unrelated classes may share one. */
export function chooseShortNames(privateNames) {
  const { names, clashes } = privateNames;
  const preferred = JSON.parse(readFileSync(PREFERRED, 'utf8'));
  const free = freeNames(privateNames);
  const chosen = new Map();
  const fits = (name, short) => clashes.get(name).every((other) => chosen.get(other) !== short);
  for (const name of names)
    if (free.includes(preferred[name]) && fits(name, preferred[name]))
      chosen.set(name, preferred[name]);
  for (const name of names)
    if (!chosen.has(name))
      chosen.set(
        name,
        free.find((short) => fits(name, short)),
      );
  return chosen;
}

export function shorten(code, shortNames) {
  return code.replace(/\$\$(\w+)\$\$/g, (_, name) => shortNames.get(name));
}
