// The package has no types. `database.ts` describes the part that is used.
declare module 'rocksdb-native';
