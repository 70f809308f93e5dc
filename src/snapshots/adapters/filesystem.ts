import { parseObject } from '../../arguments';
import { ignore } from '../../awaitable';
import { invalid, overLimit, RunCacheError } from '../../errors';
import { parseText } from '../../patterns/selector';
import type { StorageAdapter } from '../adapter';
import { MAX_SNAPSHOT_SIZE } from '../format';
import { removeStrays, writeAtomically } from './atomic-write';
import { BaseAdapter, type StorageAdapterConfig } from './base';
import { hasCode, nodeModules, type NodeModules } from './node-modules';

/** The options of {@link FilesystemAdapter}. */
export interface FilesystemAdapterConfig extends StorageAdapterConfig {
  /**
   * The directory of `<storageKey>.json`, or the file itself if this ends in `.json` or names a
   * file that exists. Default: the working directory.
   */
  readonly filePath?: string;
}

/** Keeps the snapshot in a file, which it writes atomically and only the owner can read. */
export class FilesystemAdapter extends BaseAdapter implements StorageAdapter {
  readonly #filePath: string;
  /** Kept from the start, so that a later `chdir` does not move the file. */
  readonly #workingDirectory = (globalThis as Partial<typeof globalThis>).process?.cwd?.() ?? '';
  #location: string;
  #hasSwept = false;

  constructor(config: FilesystemAdapterConfig = {}) {
    const { filePath = '.', ...shared } = parseObject('config', config);
    super(shared);
    if (/[/\\\0]/.test(this.storageKey)) {
      throw invalid('storageKey', 'a file name with no slashes', this.storageKey);
    }
    this.#location = this.#filePath = parseText('filePath', filePath);
  }

  get location(): string {
    return this.#location;
  }

  async save(text: string): Promise<void> {
    const node = await nodeModules();
    const named = await this.#file(node);
    // A rename would replace a symbolic link rather than the file that it points to.
    const file = await node.fs.realpath(named).catch(() => named);
    const bytes = Buffer.from(text);
    checkBytes(bytes.length);
    if (!this.#hasSwept) await removeStrays(node, file);
    this.#hasSwept = true;
    await writeAtomically(node, file, bytes);
  }

  async load(): Promise<string | null> {
    const node = await nodeModules();
    const file = await this.#file(node);
    try {
      const stats = await node.fs.stat(file);
      if (!stats.isFile()) throw new RunCacheError('STORAGE_FAILED', 'it is not a regular file');
      checkBytes(stats.size);
      return decode(await node.fs.readFile(file));
    } catch (error) {
      if (hasCode(error, 'ENOENT')) return null;
      throw error;
    }
  }

  async clear(): Promise<void> {
    const node = await nodeModules();
    await node.fs.rm(await this.#file(node), { force: true });
  }

  async #file({ fs, path }: NodeModules): Promise<string> {
    const given = path.resolve(this.#workingDirectory, this.#filePath);
    const isFile = /\.json$/i.test(given) || (await fs.stat(given).catch(ignore))?.isFile();
    return (this.#location = isFile ? given : path.join(given, `${this.storageKey}.json`));
  }
}

function checkBytes(size: number): void {
  if (size > MAX_SNAPSHOT_SIZE) throw overLimit('snapshot', MAX_SNAPSHOT_SIZE, 'bytes');
}

/** A snapshot starts with ASCII, so UTF-16 shows by its mark or by a zero byte. */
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
