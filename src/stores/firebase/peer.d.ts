// The package is too heavy for the root install. `tree.ts` describes the part that is used.
declare module 'firebase/database';
