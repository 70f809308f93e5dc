import type * as fs from 'node:fs/promises';
import type * as path from 'node:path';
import { builtInModule } from '../../platform/node';
import { unavailable } from './base';

export interface NodeModules {
  fs: typeof fs;
  path: typeof path;
}

export async function nodeModules(): Promise<NodeModules> {
  const modules = {
    fs: await builtInModule('node:fs/promises'),
    path: await builtInModule('node:path'),
  };
  if (!modules.fs) throw unavailable('The file system', 'Node');
  return modules as NodeModules;
}

export function hasCode(error: unknown, code: string): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === code;
}
