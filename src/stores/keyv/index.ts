export { KeyvStore } from './keyv-store';
export { KeyvAdapter, type KeyvAdapterOptions } from './keyv-adapter';

export type { KeyvStoreOptions } from './keyv-store';
