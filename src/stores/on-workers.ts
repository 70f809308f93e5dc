import type * as hooks from 'node:async_hooks';
import { captureContext, ifWithinReach } from '../async-context';
import { builtInModule } from '../built-in-module';
import { RunCacheError } from '../errors';
import { IS_WORKERS } from '../workers';

/** Throws on Cloudflare Workers, which have no disk and no connection that outlasts a request. */
export function refuseWorkers(store: string, need: 'a disk' | 'a lasting connection'): void {
  if (!IS_WORKERS) return;
  const message = `${store} does not work on Cloudflare Workers, since it needs ${need}`;
  throw new RunCacheError('UNSUPPORTED', message);
}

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
  // On Workers, `Date.now()` is 0 outside a request.
  if (Date.now() === 0) throw refusal();
  // Workers ties an async context to its request only if the context holds a value.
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
