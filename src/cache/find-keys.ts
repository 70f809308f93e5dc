import { keyOf } from '../encoding/key-of';
import type { Entry } from '../entries/entry';
import { parseSize } from '../entries/size';
import type { KeyQuery } from '../entries/tier';
import { invalid, isObject } from '../errors';
import { parseObject, refuseUnknown } from '../util/arguments';
import { andThen } from '../util/promises';
import type { Core } from './core';
import { bytesOf, decoded, list } from './inspection';
import type { Scope } from './scope';

/** A {@link KeyQuery} in which sizes and times may also be text. */
export interface FindKeysQuery extends Pick<KeyQuery, 'value' | 'minHits' | 'maxHits'> {
  /** The minimum size, inclusive: bytes, or text such as `'10KB'`. */
  minBytes?: number | string | undefined;
  /** The maximum size, inclusive: bytes, or text such as `'1.5 MiB'`. */
  maxBytes?: number | string | undefined;
  /**
   * Created strictly after this time: milliseconds since 1970, a `Date`, or an ISO date such as
   * `'2026-01-31T09:00Z'`.
   */
  createdAfter?: number | Date | string | undefined;
  /** Created strictly before this time, given in the same way as `createdAfter`. */
  createdBefore?: number | Date | string | undefined;
}

type Bound = Exclude<keyof FindKeysQuery, 'value'>;

const BOUNDS: Record<Bound, (entry: Entry, bound: number, core: Core) => boolean> = {
  minBytes: (entry, bound, core) => bytesOf(core, entry) >= bound,
  maxBytes: (entry, bound, core) => bytesOf(core, entry) <= bound,
  createdAfter: (entry, bound) => entry.createdAt > bound,
  createdBefore: (entry, bound) => entry.createdAt < bound,
  minHits: (entry, bound) => entry.hits >= bound,
  maxHits: (entry, bound) => entry.hits <= bound,
};

export async function findKeys(scope: Scope, query: FindKeysQuery = {}): Promise<string[]> {
  const { core } = scope;
  const { value, ...rest } = parseObject('query', query);
  const given = Object.entries(rest).filter(([, bound]) => bound !== undefined);
  refuseUnknown('query', Object.fromEntries(given), ['value', ...Object.keys(BOUNDS)]);
  const bounds = given.map(([name, bound]) => [name as Bound, parseBound(name, bound)] as const);
  const isWanted = equalTo(value);
  // The tier can search by value only for a primitive that no middleware has encoded.
  const isStored = core.pipeline.isEmpty && !isObject(value) && !Number.isNaN(value);
  const narrowed = { ...Object.fromEntries(bounds), value: isStored ? value : undefined };
  const found = (await list(scope, undefined, narrowed)).filter((entry) =>
    bounds.every(([name, bound]) => BOUNDS[name](entry, bound, core)),
  );
  const fits =
    value === undefined
      ? undefined
      : await Promise.all(found.map((entry) => andThen(decoded(core, entry), isWanted)));
  return found.filter((_, index) => fits?.[index] ?? true).map(({ key }) => scope.local(key));
}

function parseBound(name: string, input: unknown): number {
  const isTime = name.startsWith('created');
  let bound = input?.valueOf();
  if (typeof input === 'string') {
    if (name.endsWith('Bytes')) return parseSize(name, input, -1);
    // Accept ISO dates only: `Date.parse` would guess at other formats.
    if (isTime && /^\d{4}-\d\d-\d\d(T|$)/.test(input)) bound = Date.parse(input);
  }
  if (typeof bound === 'number' && !isNaN(bound)) return bound;
  throw invalid(name, isTime ? 'a number or an ISO date' : 'a number', input);
}

function equalTo(wanted: unknown): (value: unknown) => boolean {
  const contents = (value: unknown) => {
    try {
      return isObject(wanted) ? keyOf(value) : value;
    } catch {
      // A value that `keyOf` refuses is compared by identity.
      return value;
    }
  };
  const expected = [contents(wanted)];
  return (value) => expected.includes(contents(value));
}
