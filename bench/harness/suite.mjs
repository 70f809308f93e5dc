import { readdirSync } from 'node:fs';

/**
 * A suite is the default export of a file in suites/.
 * @typedef {object} Suite
 * @property {(options: { entries: number }) => string} title
 * @property {string} subject The contender that the targets are for.
 * @property {string} baseline The contender that its cost is divided by.
 * @property {boolean} [needsAllCores] For work that uses other threads or processes.
 * @property {Record<string, Workload>} workloads By the name that `--only` takes.
 *
 * @typedef {object} Workload
 * @property {string} title
 * @property {string} unit
 * @property {number} [target] The highest ratio of subject to baseline that is acceptable.
 * @property {string} [baseline] In place of the suite's.
 * @property {number} [rounds] Fewer rounds, for a figure that does not vary.
 * @property {string[]} contenders
 * @property {(contender: string, options: { entries: number }) => Promise<number>} sample
 *   Takes one figure, in a process of its own.
 */

const directory = new URL('../suites/', import.meta.url);

export const suiteNames = () => readdirSync(directory).map((file) => file.replace('.mjs', ''));

/** @returns {Promise<Suite & { name: string }>} */
export const loadSuite = async (name) => ({
  name,
  ...(await import(new URL(`${name}.mjs`, directory))).default,
});

/** The suite with two contenders in every row: its subject, on this build and on another. */
export function againstBuild(suite, other) {
  const workloads = suite.workloads.map((workload) => ({
    ...workload,
    contenders: [suite.subject, other.name],
    baseline: other.name,
    // The targets are for peers, and every row needs a range to be judged by.
    target: undefined,
    rounds: undefined,
  }));
  return { ...suite, workloads, other };
}
