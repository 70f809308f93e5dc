import { globals, sharedByCopies } from '../../platform/globals';
import { RELEASE } from '../../util/release';
import type { AdapterUser, StorageAdapter } from '../adapter';
import { unavailable } from './base';

export type Area = 'localStorage' | 'sessionStorage';

interface Attachment {
  readonly cache: AdapterUser;
  readonly adapter: StorageAdapter & { readonly storageKey: string };
}

export function storageOf(area: Area): Storage {
  const storage = globals[area] as Partial<Storage> | undefined;
  if (!storage?.getItem) throw unavailable(area, 'a browser');
  return storage as Storage;
}

/** Records that a cache saves to these areas, and warns if another cache uses the same key. */
export function warnIfShared(added: Attachment, areas: Area[]): void {
  const [shared] = areas.filter((area) => attach(added, area));
  if (!shared) return;
  const item = `the ${shared} item '${added.adapter.storageKey}'`;
  const problem = `Two caches save to ${item}, so each erases the other's entries`;
  added.cache.log.write('warn', `${problem}: give each its own \`storageKey\``);
}

/** Returns whether another cache uses the same item. */
function attach(added: Attachment, area: Area): boolean {
  let storage;
  try {
    storage = storageOf(area);
  } catch {
    // The storage area is unavailable. The snapshot load will report that.
    return false;
  }
  const create = () => new WeakMap<Storage, Attachment[]>();
  const attachments = sharedByCopies(`runcache-ts@${RELEASE}/web-storage`, create);
  const others = (attachments.get(storage) ?? []).filter(
    ({ cache, adapter }) => cache !== added.cache && cache.settings.storageAdapter === adapter,
  );
  attachments.set(storage, [...others, added]);
  return others.some(({ adapter }) => adapter.storageKey === added.adapter.storageKey);
}
