import { globals, sharedByCopies } from '../../platform/host';
import { RELEASE } from '../../util/release';
import type { AdapterUser, StorageAdapter } from '../adapter';
import { BaseAdapter, onAttach, unavailable, type StorageAdapterConfig } from './base';

/** Keeps the snapshot in one of a browser's two storage areas. */
abstract class WebStorageAdapter extends BaseAdapter implements StorageAdapter {
  /** The name of the global that holds it. */
  protected abstract readonly area: 'localStorage' | 'sessionStorage';

  constructor(config?: StorageAdapterConfig) {
    super(config);
    onAttach(this, (cache) => warnIfShared({ cache, adapter: this }, [this.area]));
  }

  get location(): string {
    return `${this.area} item '${this.storageKey}'`;
  }

  async save(text: string): Promise<void> {
    storageOf(this.area).setItem(this.storageKey, text);
  }

  async load(): Promise<string | null> {
    return storageOf(this.area).getItem(this.storageKey);
  }

  async clear(): Promise<void> {
    storageOf(this.area).removeItem(this.storageKey);
  }
}

/** Keeps the snapshot in `localStorage`: a few megabytes, shared by an origin's tabs. */
export class LocalStorageAdapter extends WebStorageAdapter {
  protected readonly area = 'localStorage';
}

/** Keeps the snapshot in `sessionStorage`: a few megabytes, for as long as the tab lives. */
export class SessionStorageAdapter extends WebStorageAdapter {
  protected readonly area = 'sessionStorage';
}

type Area = 'localStorage' | 'sessionStorage';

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
