import type * as hooks from 'node:async_hooks';
import { RunCacheError } from '../errors';
import { captureContext, ifWithinReach } from './async-context';
import { builtInModuleNow } from './host';
import { IS_WORKERS, isOutsideRequest } from './workers';

/**
 * On Cloudflare Workers, restricts a store to the request that attached it. A store's calls share
 * queues, and a request that ended would leave those stuck for the others.
 */
export function keptToOneRequest<T extends object>(store: string, attach: () => T): T {
  if (!IS_WORKERS) return attach();
  const refusal = () =>
    new RunCacheError(
      'UNSUPPORTED',
      `${store} cannot be shared between requests on Cloudflare Workers: make its cache in each request`,
    );
  if (isOutsideRequest()) throw refusal();
  // Workers ties an async context to its request only if the context holds a value.
  const module = builtInModuleNow<typeof hooks>('node:async_hooks');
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
