// Answers "what is this key's state", for the hooks and `dehydrate`. No answer loads a value or
// counts as a read. These are free functions, so an app that uses neither bundles none of them.
import type { Entry } from '../entries/entry';
import type { Loose } from '../util/loose';
import type { CacheView } from './cache';
import type { EntryInfo } from './inspection';
import { scopeOf } from './internals';

/** What a cache holds for a key, decoded. A stale value has no `entry` if that has just gone. */
export type KeyState =
  | { readonly status: 'absent'; readonly value?: undefined; readonly entry?: undefined }
  | { readonly status: 'fresh'; readonly value: unknown; readonly entry: EntryInfo }
  | { readonly status: 'stale'; readonly value: unknown; readonly entry?: EntryInfo };

/** What memory can tell at once. An `encoded` value is fresh, but needs middleware to decode it. */
export type KeyStateAtHand =
  | { readonly status: 'unknown'; readonly entry?: undefined }
  | { readonly status: 'encoded'; readonly entry: Entry }
  | { readonly status: 'fresh'; readonly entry: Entry; readonly decode: () => unknown };

/** Uses only public methods, since the cache may be wrapped, spied on, or of another release. */
export async function readKeyState(cache: CacheView<Loose>, key: string): Promise<KeyState> {
  const [value, entry] = await Promise.all([cache.peek<unknown>(key), cache.inspect(key)]);
  if (value === undefined) return { status: 'absent' };
  if (entry && entry.expiresAt > Date.now()) return { status: 'fresh', value, entry };
  return { status: 'stale', value, entry };
}

/** Has no side effects, so a render may call it. A cache of another release is always `unknown`. */
export function keyStateAtHand(cache: CacheView<Loose>, key: string): KeyStateAtHand {
  const scope = scopeOf(cache);
  if (!scope || scope.forbids(key)) return { status: 'unknown' };
  const { isHeld, settings, near, pipeline } = scope.core;
  const entry = isHeld || settings.disabled ? undefined : near.fresh(scope.stored(key));
  if (entry?.value === undefined) return { status: 'unknown' };
  if (!pipeline.isEmpty) return { status: 'encoded', entry };
  return { status: 'fresh', entry, decode: () => pipeline.copyValue(entry.value) };
}

/** Whether a value has passed its deadline, perhaps since its state was read. */
export function hasExpired({ status, entry }: KeyState): boolean {
  return status !== 'absent' && (!entry || entry.expiresAt <= Date.now());
}

export function isBeingLoaded(cache: CacheView<Loose>, key: string): boolean {
  const scope = scopeOf(cache);
  return !!scope?.core.loader.currentLoad(scope.stored(key));
}
