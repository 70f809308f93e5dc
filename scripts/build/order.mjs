import { readFileSync } from 'node:fs';

/**
 * The order of the core's functions, and of each class's methods, that has compressed best so far:
 * gzip pays less for a repeat that is near. `npm run size:tune` looks for a better one.
 */
export const PREFERRED_ORDER = new URL('order.json', import.meta.url);
/** The table's key for the top-level functions. The others are class names. */
export const FUNCTIONS = 'functions';

export function readOrder() {
  return JSON.parse(readFileSync(PREFERRED_ORDER, 'utf8'));
}

/** A function's or method's name in the source, without what the build has added to it. */
export function nameOf({ id, key }) {
  return (id ?? key).name?.replace(/\$\$|_src_\w+/g, '') ?? '';
}

/** Sorts functions or methods by a list of names. Those that it lacks go last, as they came. */
export function inOrder(nodes, names = '') {
  const ranks = new Map(names.split(' ').map((name, rank) => [name, rank]));
  const rankOf = (node) => ranks.get(nameOf(node)) ?? ranks.size;
  return nodes.toSorted((a, b) => rankOf(a) - rankOf(b));
}
