// Every driver that the manual names, at its first and latest release.
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';

const OLDEST = 'test/redis/oldest/node_modules';
if (!existsSync(OLDEST)) throw new Error('Run `npm ci --prefix test/redis/oldest` first.');

const require = createRequire(import.meta.url);

/** Each has a `name`, the `folder` of its package, and a `Redis` for `connect`. */
export const RELEASES = [OLDEST, 'node_modules'].flatMap((modules) =>
  ['ioredis', 'ioredis-6', 'redis', 'redis-6'].map((alias) => {
    const folder = resolve(modules, alias);
    const { name, version } = require(join(folder, 'package.json'));
    return {
      name: `${name} ${version}`,
      folder,
      isIoredis: name === 'ioredis',
      get Redis() {
        return require(folder);
      },
    };
  }),
);

/** A copy of the package that can find only its dependencies, and one driver or none. */
export function install(driverFolder) {
  const directory = mkdtempSync(join(tmpdir(), 'runcache-install-'));
  process.setMaxListeners(process.getMaxListeners() + 1);
  process.once('exit', () => rmSync(directory, { recursive: true }));
  const filter = (path) => !/\.(map|d\.[cm]ts)$/.test(path);
  for (const path of ['dist', 'package.json'])
    cpSync(path, join(directory, path), { recursive: true, filter });
  mkdirSync(join(directory, 'node_modules'));
  for (const folder of ['node_modules/picomatch', 'node_modules/idb-keyval', driverFolder]) {
    if (!folder) continue;
    const name = basename(folder).replace('-6', '');
    symlinkSync(resolve(folder), join(directory, 'node_modules', name));
  }
  return directory;
}

/** A `RedisStore` that dials a `url` with this release. */
export function storeWith(release) {
  // Load the driver now, which on a busy machine takes longer than a test's `connectTimeout`.
  void release.Redis;
  return (release.Store ??= require(join(install(release.folder), 'dist/redis.cjs')).RedisStore);
}
