import type * as hooks from 'node:async_hooks';
import { captureContext, ifWithinReach } from '../async-context';
import { builtInModule } from '../built-in-module';
import { RunCacheError } from '../errors';
import { IS_WORKERS } from '../workers';

/** For a store that needs a disk, or a connection that outlasts a request. */
export function refuseWorkers(store: string, need: 'a disk' | 'a lasting connection'): void {
  if (!IS_WORKERS) return;
  const message = `${store} does not work on Cloudflare Workers, since it needs ${need}`;
  throw new RunCacheError('UNSUPPORTED', message);
}

/**
 * A store's calls share queues, which a request that ends would leave stuck. So on Workers it serves
 * only the request that attached it.
 */
export function keptToOneRequest<T extends object>(store: string, attach: () => T): T {
  if (!IS_WORKERS) return attach();
  const refusal = () =>
    new RunCacheError(
      'UNSUPPORTED',
      `${store} cannot be shared between requests on Cloudflare Workers: make its cache in each request`,
    );
  // The clock stands at 0 outside a request.
  if (Date.now() === 0) throw refusal();
  // A context is tied to its request only if it holds something.
  const module = builtInModule('node:async_hooks') as typeof hooks | undefined;
  const request = module && new module.AsyncLocalStorage().run(true, captureContext);
  return new Proxy(attach(), {
    get(tier, name) {
      const member: unknown = Reflect.get(tier, name);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]): unknown => {
        if (request !== ifWithinReach(request)) throw refusal();
        return member.apply(tier, args);
      };
    },
  });
}
