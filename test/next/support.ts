import { createCacheHandler, createUseCacheHandler } from 'runcache-ts/next';

export const now = () => performance.timeOrigin + performance.now();

/** Time passes between any two steps of a real server. */
export const pass = (milliseconds = 1) => jest.advanceTimersByTimeAsync(milliseconds);

const PAGE = { kind: 'APP_PAGE' };
const FOR_EVER = { revalidate: false as const, expire: undefined };

export const pageOf = (html: string, tags: string[]) => ({
  kind: 'APP_PAGE',
  html,
  rscData: Buffer.from([0, 255, 128]),
  segmentData: new Map([['/_tree', Buffer.from(html)]]),
  headers: { 'x-next-cache-tags': tags.join(',') },
  postponed: undefined,
});

export const streamOf = (text: string) => new Response(text).body;

export function entryOf(text: string, tags: string[], rest = {}) {
  const life = { stale: 300, revalidate: 900, expire: 3600 };
  return { value: streamOf(text), tags, timestamp: now(), ...life, ...rest };
}

/** A server process, which calls the handlers as Next.js does. */
export function serverOn(cache, build = 'one', files = {}) {
  const Handler = createCacheHandler(cache);
  const functions = createUseCacheHandler(cache);
  const fs = { readFileSync: (path) => ({ '/server/../BUILD_ID': build, ...files })[path] };
  const request = (_requestHeaders = {}) =>
    new Handler({ fs, serverDistDir: '/server', _requestHeaders });

  /** Each kind reads a key, and gives the function that ends the render which follows. */
  const begin = {
    async page(key: string, tags: string[], cacheControl: object = FOR_EVER) {
      const handler = request();
      await handler.get(key, PAGE);
      await pass();
      return (text) => handler.set(key, pageOf(text, tags), { cacheControl } as never);
    },
    async fetch(key: string, tags: string[]) {
      const handler = request();
      await handler.get(key, { kind: 'FETCH', tags });
      await pass();
      const context = { fetchCache: true, tags };
      return (body) =>
        handler.set(key, { kind: 'FETCH', data: { body }, revalidate: 900 }, context);
    },
    async function(key: string, tags: string[]) {
      await functions.get(key, []);
      const timestamp = now();
      await pass();
      return (text) => functions.set(key, Promise.resolve(entryOf(text, tags, { timestamp })));
    },
  };

  /** Each kind gives the text as Next.js would take it: `'old (stale)'`, or `undefined`. */
  const mark = (text, isStale) => (isStale ? `${text} (stale)` : text);
  const read = {
    async page(key: string) {
      const found = await request().get(key, PAGE);
      if (!found) return undefined;
      const { revalidate } = found.cacheControl;
      return mark(found.value.html, revalidate && found.lastModified + revalidate * 1000 < now());
    },
    async fetch(key: string, softTags: string[] = []) {
      const found = await request().get(key, { kind: 'FETCH', softTags });
      if (!found) return undefined;
      return mark(
        found.value.data.body,
        now() - found.lastModified > found.value.revalidate * 1000,
      );
    },
    async function(key: string, softTags: string[] = []) {
      const found = await functions.get(key, softTags);
      if (!found) return undefined;
      const isStale = found.timestamp + found.revalidate * 1000 < now();
      return mark(await new Response(found.value).text(), isStale);
    },
  };

  return {
    request,
    functions,
    begin,
    read,
    async render(kind: string, key: string, text: string, tags: string[] = ['t']) {
      const end = await begin[kind](key, tags);
      await end(text);
      await pass();
    },
    async revalidate(tags: string[], durations?: { expire?: number }) {
      await Promise.all([
        functions.updateTags(tags, durations),
        request().revalidateTag(tags, durations),
      ]);
      await pass();
    },
  };
}
