import { now } from './render-history';
import type { CachedValue, CacheHandlerContext } from './types';

/** The parts of a prerendered page's `.meta` file that are used. */
interface Meta {
  status?: number;
  headers?: object;
  postponed?: string;
  routeCache?: { key: string };
}

/** What the handler reads from the files of `next build`. */
export class BuildOutput {
  /** Identifies the deploy. `BUILD_ID` alone does not if the app has a `deploymentId`. */
  readonly id: string;
  readonly #context: CacheHandlerContext;
  readonly #emptyShells = new Map<string, CachedValue>();

  constructor({ fs, serverDistDir }: CacheHandlerContext) {
    this.#context = { fs, serverDistDir };
    // With no `BUILD_ID`, as during the build, use a unique id so that pages are not shared.
    const id = this.#read('../BUILD_ID')?.trim() ?? `unknown-${now()}`;
    this.id = `${id}:${process.env.NEXT_DEPLOYMENT_ID || ''}`;
  }

  /**
   * The prerendered shell of a route such as `/posts/[id]`, if it is empty. Next.js can render such
   * a shell only during a build. We strip the build's data from it, so it cannot be out of date.
   */
  emptyShell(key: string): CachedValue | undefined {
    if (!key.includes('[')) return undefined;
    const shell = this.#emptyShells.get(key) ?? this.#readEmptyShell(key);
    if (shell) this.#emptyShells.set(key, shell);
    return shell;
  }

  #readEmptyShell(key: string): CachedValue | undefined {
    const path = `app${key.replace(/^\/route-cache\/.*?\/\$(?=\/)/, '')}`;
    if (this.#read(`${path}.html`) !== '') return undefined;
    const meta = JSON.parse(this.#read(`${path}.meta`) ?? '{}') as Meta;
    const { status, headers, postponed, routeCache } = meta;
    if (!postponed || (routeCache && routeCache.key !== key)) return undefined;
    return {
      value: { kind: 'APP_PAGE', html: '', status, headers, postponed: withoutData(postponed) },
      lastModified: now(),
      cacheControl: { revalidate: false, expire: undefined },
    };
  }

  #read(path: string): string | undefined {
    const { fs, serverDistDir } = this.#context;
    try {
      return fs?.readFileSync(`${serverDistDir}/${path}`, 'utf8');
    } catch {
      return undefined;
    }
  }
}

/** Strips the data from `postponed`: "<length>:<React state of that length><data or null>". */
function withoutData(postponed: string): string {
  return `${postponed.slice(0, postponed.indexOf(':') + 1 + parseInt(postponed))}null`;
}
