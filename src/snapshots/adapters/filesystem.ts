import { invalid, overLimit, RunCacheError } from '../../errors';
import { builtInModuleNow, workingDirectory } from '../../platform/host';
import { parseObject, parseText } from '../../util/arguments';
import { ignore } from '../../util/promises';
import type { StorageAdapter } from '../adapter';
import { MAX_SNAPSHOT_SIZE } from '../format';
import { nodeModules, removeStrays, writeAtomically, type NodeModules } from './atomic-write';
import { BaseAdapter, type StorageAdapterConfig } from './base';
import { ignoreRefusal, isRefusal, nullIfMissing } from './file-errors';
import { writeInPlace } from './write-in-place';

/** The most symbolic links to follow, as on Linux. */
const MAX_LINKS = 40;

/** The options of {@link FilesystemAdapter}. */
export interface FilesystemAdapterConfig extends StorageAdapterConfig {
  /**
   * The directory of `<storageKey>.json`, or the file itself if this ends in `.json` or names a
   * file that exists. Default: the working directory.
   */
  readonly filePath?: string | undefined;
}

/**
 * Keeps the snapshot in a file that only the owner can read. It replaces the file atomically, or
 * overwrites it where that is not allowed.
 */
export class FilesystemAdapter extends BaseAdapter implements StorageAdapter {
  readonly #filePath: string;
  /** Kept from the start, so that a later `chdir` does not move the file. */
  readonly #workingDirectory = workingDirectory();
  #hasSwept = false;

  constructor(config: FilesystemAdapterConfig = {}) {
    const { filePath = '.', ...shared } = parseObject('config', config);
    super(shared);
    if (/[/\\\0]/.test(this.storageKey)) {
      throw invalid('storageKey', 'a file name with no slashes', this.storageKey);
    }
    this.#filePath = parseText('filePath', filePath);
  }

  get location(): string {
    const path = builtInModuleNow<NodeModules['path']>('node:path');
    const fs = builtInModuleNow<typeof import('node:fs')>('node:fs');
    // Before Node 20.16, `path` and `fs` cannot be loaded synchronously, so leave it unresolved.
    if (!path || !fs) return this.#fileIn(`${this.#workingDirectory}/${this.#filePath}`);
    const given = path.resolve(this.#workingDirectory, this.#filePath);
    return path.normalize(this.#fileIn(given, statIfAllowed(fs, given)));
  }

  async save(text: string): Promise<void> {
    const node = await nodeModules();
    const { location, file } = await this.#find(node);
    const bytes = encode(text);
    checkBytes(bytes.length);
    if (!this.#hasSwept) await removeStrays(node, file);
    this.#hasSwept = true;
    try {
      await writeAtomically(node, file, bytes);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      await writeInPlace(node, location, bytes);
    }
  }

  async load(): Promise<string | null> {
    const node = await nodeModules();
    const { location, size } = await this.#find(node);
    checkBytes(size);
    const bytes = await node.fs.readFile(location).catch(nullIfMissing);
    return bytes && decode(bytes);
  }

  async clear(): Promise<void> {
    const node = await nodeModules();
    const { location, file } = await this.#find(node);
    try {
      await node.fs.rm(file, { force: true });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      // An empty file is an empty cache.
      await writeInPlace(node, location, new Uint8Array());
    }
  }

  /**
   * Finds the snapshot's location and, behind any links, its file, which need not exist. Refuses a
   * device or pipe: a save would replace it.
   */
  async #find(node: NodeModules): Promise<{ location: string; file: string; size: number }> {
    const { fs, path } = node;
    const given = path.resolve(this.#workingDirectory, this.#filePath);
    const location = path.normalize(this.#fileIn(given, await fs.stat(given).catch(ignore)));
    const stats = await fs.stat(location).catch(nullIfMissing).catch(ignoreRefusal);
    if (stats?.isFile() === false)
      throw new RunCacheError('STORAGE_FAILED', 'it is not a regular file');
    return { location, file: await followLinks(node, location), size: stats?.size ?? 0 };
  }

  #fileIn(given: string, found?: { isFile(): boolean } | void): string {
    const isFile = found?.isFile() || /\.json$/i.test(this.#filePath);
    return isFile ? given : `${given}/${this.storageKey}.json`;
  }
}

/**
 * Resolves symbolic links, because a rename would replace the link rather than its target. Unlike
 * `realpath`, this works if the target does not exist yet.
 */
async function followLinks({ fs, path }: NodeModules, file: string): Promise<string> {
  for (let hops = 0; hops < MAX_LINKS; hops++) {
    const target = await fs.readlink(file).catch(ignore);
    if (!target) break;
    const directory = path.dirname(file);
    file = path.resolve((await fs.realpath(directory).catch(ignoreRefusal)) ?? directory, target);
  }
  return file;
}

function statIfAllowed(fs: typeof import('node:fs'), path: string) {
  try {
    return fs.statSync(path);
  } catch {
    return undefined;
  }
}

function checkBytes(size: number): void {
  if (size > MAX_SNAPSHOT_SIZE) throw overLimit('snapshot', MAX_SNAPSHOT_SIZE, 'bytes');
}

/** Encodes as UTF-8. Middleware can produce any string, so refuse one that would not round-trip. */
function encode(text: string): Uint8Array {
  if (!(text as string & { isWellFormed(): boolean }).isWellFormed()) {
    throw new RunCacheError('STORAGE_FAILED', 'UTF-8 cannot hold a lone surrogate: use base64');
  }
  // Add a byte order mark, or `decode` would mistake an early zero byte for UTF-16.
  return Buffer.from(text.slice(0, 2).includes('\0') ? `\uFEFF${text}` : text);
}

/** A snapshot starts with ASCII, so a byte order mark or an early zero byte reveals UTF-16. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let encoding = 'utf-8';
  if ((first === 0xff && second === 0xfe) || second === 0) encoding = 'utf-16le';
  else if ((first === 0xfe && second === 0xff) || first === 0) encoding = 'utf-16be';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const message = `it is not valid ${encoding.toUpperCase()}: it is cut short, binary or in a legacy code page`;
    throw new RunCacheError('BAD_SNAPSHOT', message, { cause });
  }
}
