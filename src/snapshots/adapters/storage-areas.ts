import { RELEASE } from '../../release';
import { ON_ATTACH, type AdapterUser, type AttachAware, type StorageAdapter } from '../adapter';
import { unavailable } from './base';

export type Area = 'localStorage' | 'sessionStorage';

interface Attachment {
  readonly cache: AdapterUser;
  readonly adapter: StorageAdapter;
}

/** By storage area and key, the caches that have been attached to it. */
const attachments = new WeakMap<Storage, Map<string, Attachment[]>>();

export function storageOf(area: Area): Storage {
  const storage = globalThis[area] as Partial<Storage> | undefined;
  if (!storage?.getItem) throw unavailable(area, 'a browser');
  return storage as Storage;
}

/** Makes an adapter warn when its cache is attached to an item that another cache saves to. */
export function warnWhenShared(adapter: AttachAware, key: string, areasOf: () => Area[]): void {
  const onAttach = (cache: AdapterUser) => {
    // Skip a cache from another release, whose private members have different names.
    if (cache.release !== RELEASE) return;
    const [shared] = areasOf().filter((area) => addAttachment(area, key, { cache, adapter }) > 1);
    if (!shared) return;
    const problem = `Two caches save to the ${shared} item '${key}', so each erases the other's entries`;
    cache.log.write('warn', `${problem}: give each its own \`storageKey\``);
  };
  Object.defineProperty(adapter, ON_ATTACH, { value: onAttach });
}

/** Records an attachment, and returns how many caches use the storage item. */
function addAttachment(area: Area, key: string, added: Attachment): number {
  let storage;
  try {
    storage = storageOf(area);
  } catch {
    // The storage area is unavailable. The snapshot load will report that.
    return 0;
  }
  const byKey = attachments.get(storage) ?? new Map<string, Attachment[]>();
  const others = (byKey.get(key) ?? []).filter(
    ({ cache, adapter }) => cache !== added.cache && cache.settings.storageAdapter === adapter,
  );
  attachments.set(storage, byKey.set(key, [...others, added]));
  return others.length + 1;
}
