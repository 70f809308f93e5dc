// The package has no types. `engine.ts` describes the part that is used.
declare module 'rocksdb-native';
