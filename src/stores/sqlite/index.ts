export { SqliteStore } from './sqlite-store';

export type { SqliteStoreOptions } from './options';
