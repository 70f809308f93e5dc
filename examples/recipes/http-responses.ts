import { setTimeout as sleep } from 'node:timers/promises';
import { createCache } from 'runcache-ts';

/** A `Response` can be read only once, so its parts are cached. */
interface Saved {
  body: ArrayBuffer;
  headers: Record<string, string>;
}

/** Stands in for `fetch`, so that the example needs no network. */
async function origin(url: string, { headers }: { headers: Record<string, string> }) {
  const isUnchanged = headers['if-none-match'] === '"v1"';
  console.log('the origin answers', isUnchanged ? 304 : 200);
  return isUnchanged
    ? new Response(null, { status: 304 })
    : new Response(`the page at ${url}`, { headers: { etag: '"v1"' } });
}

const cache = createCache({ maxBytes: '50MB' });

/** For public pages only: every caller gets the same answer. */
async function cachedFetch(url: string): Promise<Response> {
  const { body, headers } = await cache.getOrSet<Saved>({
    key: url,
    ttl: '200 ms',
    // The window keeps the old value, and so its ETag, for the source.
    staleIfError: '1 day',
    async sourceFn({ staleValue }) {
      const old = staleValue as Saved | undefined;
      const etag = old?.headers.etag;
      const response = await origin(url, { headers: etag ? { 'if-none-match': etag } : {} });
      if (old && response.status === 304) return old;
      if (response.status !== 200) throw new Error(`HTTP ${response.status}`);
      const headers = {
        etag: response.headers.get('etag') ?? '',
        'content-type': response.headers.get('content-type') ?? 'application/octet-stream',
      };
      return { body: await response.arrayBuffer(), headers };
    },
  });
  return new Response(body, { headers });
}

async function main() {
  const responses = await Promise.all([cachedFetch('/a'), cachedFetch('/a')]);
  await sleep(250);
  responses.push(await cachedFetch('/a'));
  console.log(await Promise.all(responses.map((response) => response.text())));
}

void main();
