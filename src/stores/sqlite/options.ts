import { resolve } from 'node:path';
import { parseSize } from '../../entries/size';
import { invalid } from '../../errors';
import { parseOptions } from '../key-value/backend';

/** Options for {@link SqliteStore}. */
export interface SqliteStoreOptions {
  /** The database file, on a local disk. It and its directory are made if they are missing. */
  path: string;
  /**
   * The size limit for stored entries, in bytes or as text such as `'2GB'`. The least recently used
   * entries are evicted first. Default: no limit.
   */
  maxBytes?: number | string | undefined;
  /**
   * The longest that a near copy is served after another cache changes its entry, in milliseconds.
   * Default 100.
   */
  maxStaleness?: number | undefined;
  /** How long a call blocks while another process is writing, in milliseconds. Default 5,000. */
  busyTimeout?: number | undefined;
}

export type Settings = Required<SqliteStoreOptions> & { maxBytes: number };

const SHORTEST_SPAN = 10;
const LONGEST_SPAN = 3_600_000;

export function toSettings(options: SqliteStoreOptions): Settings {
  parseOptions('SqliteStore', options, 'path', 'maxBytes', 'maxStaleness', 'busyTimeout');
  const { path, maxBytes = Infinity, maxStaleness = 100, busyTimeout = 5000 } = options;
  // Reject trailing whitespace: the driver would trim it and open a different file.
  if (typeof path !== 'string' || path === ':memory:' || /^$|\0|\s$/.test(path))
    throw invalid('path', 'the path of a file', path);
  for (const [name, span] of Object.entries({ maxStaleness, busyTimeout })) {
    if (!Number.isInteger(span) || span < SHORTEST_SPAN || span > LONGEST_SPAN)
      throw invalid(name, `whole milliseconds from ${SHORTEST_SPAN} to ${LONGEST_SPAN}`, span);
  }
  return {
    path: resolve(path),
    maxBytes: parseSize('maxBytes', maxBytes),
    maxStaleness,
    busyTimeout,
  };
}
