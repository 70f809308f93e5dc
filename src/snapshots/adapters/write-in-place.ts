import type { FileHandle } from 'node:fs/promises';
import { ignore } from '../../util/promises';
import { openToWrite, type NodeModules } from './atomic-write';
import { ignoreRefusal, nullIfMissing } from './file-errors';

/**
 * Overwrites a file that cannot be replaced. An error puts the old contents back, but a crash can
 * leave a mixture.
 */
export async function writeInPlace({ fs }: NodeModules, file: string, bytes: Uint8Array) {
  const old = await fs.readFile(file).catch(nullIfMissing).catch(ignoreRefusal);
  const handle = await openToWrite(fs, file);
  try {
    await fs.chmod(file, 0o600).catch(ignore);
    await overwrite(handle, bytes, old);
  } finally {
    await handle.close();
  }
}

async function overwrite(handle: FileHandle, bytes: Uint8Array, old?: Uint8Array | null) {
  const { size } = await handle.stat();
  try {
    // Grow the file first, so that a full disk shows before any old byte has changed.
    await writeAt(handle, bytes.subarray(size), size);
    await writeAt(handle, bytes.subarray(0, size), 0);
    await handle.truncate(bytes.length);
    await handle.sync().catch(ignoreRefusal);
  } catch (error) {
    await handle.truncate(size).catch(ignore);
    if (old) await writeAt(handle, old, 0).catch(ignore);
    throw error;
  }
}

async function writeAt(handle: FileHandle, bytes: Uint8Array, position: number): Promise<void> {
  let done = 0;
  while (done < bytes.length) {
    const { bytesWritten } = await handle.write(bytes, done, bytes.length - done, position + done);
    done += bytesWritten;
  }
}
