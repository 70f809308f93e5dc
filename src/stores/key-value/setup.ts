import { RunCacheError } from '../../errors';
import { parseObject } from '../../util/arguments';

export function parseOptions<T>(store: string, options: T, ...known: (keyof T & string)[]): T {
  const names = Object.keys(parseObject('options', options));
  const unknown = names.find((name) => !(known as string[]).includes(name));
  if (unknown === undefined) return options;
  throw new RunCacheError('INVALID_ARGUMENT', `${store} has no option \`${unknown}\``);
}

/** Loads a peer dependency. Throws if it is missing, or `isUsable` finds it too old. */
export async function loadPeer<T>(
  store: string,
  peer: string,
  loading: Promise<unknown>,
  oldest: string,
  isUsable: (peer: T) => boolean,
) {
  const loaded = (await loading.catch((cause: unknown) => {
    const message = `${store} could not load ${peer}. Install it with \`npm install ${peer}\`.`;
    throw new RunCacheError('UNSUPPORTED', message, { cause });
  })) as { default?: T };
  const api = (loaded.default ?? loaded) as T;
  if (isUsable(api)) return api;
  throw new RunCacheError(
    'UNSUPPORTED',
    `${store} cannot work with this ${peer}: it needs ${oldest} or later`,
  );
}
