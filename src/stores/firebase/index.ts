export { FirebaseStore } from './firebase-store';

export type { FirebaseStoreOptions } from './firebase-store';
