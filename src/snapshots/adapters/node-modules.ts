import type * as fs from 'node:fs/promises';
import type * as path from 'node:path';
import { unavailable } from './base';

export interface NodeModules {
  fs: typeof fs;
  path: typeof path;
}

/** Reaches Node's modules at run time, so that a browser bundle never sees an import of them. */
export async function nodeModules(): Promise<NodeModules> {
  const { process } = globalThis as Partial<typeof globalThis>;
  if (!process?.versions?.node) throw unavailable('The file system', 'Node');
  const load = (name: string): unknown =>
    // `getBuiltinModule` came in Node 20.16.
    process.getBuiltinModule?.(name) ?? import(/* webpackIgnore: true */ /* @vite-ignore */ name);
  return { fs: await load('node:fs/promises'), path: await load('node:path') } as NodeModules;
}

export function hasCode(error: unknown, code: string): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === code;
}
