export { RocksDbStore } from './rocksdb-store';

export type { RocksDbStoreOptions } from './rocksdb-store';
