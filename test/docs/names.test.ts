import { ourSideOf, unknownNames, wordsInSource } from './names';
import { isGenerated, PAGES, readPage } from './pages';

/** The pages that describe formats, units or internals, with the code whose words they may use. */
const SOURCES: Record<string, string[]> = {
  'CONTRIBUTING.md': ['src', 'test/stores/support.ts', 'test/tabs/support.ts'],
  'docs/guides/built-in-middleware.md': ['src/middleware/built-in'],
  'docs/guides/entries.md': ['src/util/time.ts'],
  'docs/guides/size-limits.md': ['examples/demo'],
  'docs/internals/architecture.md': ['src'],
  'docs/internals/protocol.md': ['src/stores'],
  'docs/reference/snapshot-format.md': ['src/snapshots', 'src/encoding', 'src/middleware/built-in'],
  'docs/reference/store-formats.md': ['src/stores', 'src/encoding'],
};

/** Each page's other names: other software's, placeholders, and text that the source builds or matches. */
const OTHERS: Record<string, string> = {
  'CONTRIBUTING.md':
    'CHROMIUM_PATH chromium exports memcached openssl postgresql promtool typesVersions',
  'docs/benchmarks.md': 'ttlResolution',
  'docs/guides/built-in-middleware.md':
    'runcache_operation_duration_seconds runcache_operations_total',
  'docs/guides/entries.md': 'hr msec sec yr',
  'docs/guides/from-other-caches.md':
    'calculatedSize checkperiod deleteByTag noDeleteOnStaleGet nonBlocking updateAgeOnGet',
  'docs/guides/from-run-cache.md': 'MiddlewareError onListenerError',
  'docs/guides/keys.md': 'tll',
  'docs/guides/recipes.md': 'PORT',
  'docs/guides/size-limits.md': 'KB KiB TB TiB',
  'docs/integrations/hosts.md': 'statfs',
  'docs/integrations/key-value-stores.md': 'LONGTEXT TEXT unlisten utf8mb4',
  'docs/integrations/keyv-adapter.md': 'stores',
  'docs/integrations/nestjs.md':
    'app app.enableShutdownHooks app.listen beforeApplicationShutdown enableShutdownHooks onModuleDestroy providers this.service useProcessExit',
  'docs/integrations/next.md':
    'cacheComponents generateBuildId generateMetadata params res revalidatePath updateTag',
  'docs/integrations/react.md': 'useEffect',
  'docs/integrations/redis.md': 'INFO KEYS NOREPLICAS READONLY SCAN SELECT maxmemory noeviction',
  'docs/integrations/workers.md': 'ctx',
  'docs/internals/protocol.md': 'FAULT_OTHER_RELEASE',
  'docs/reference/patterns.md': 'a b g y',
  'docs/reference/store-formats.md': 'HASH watchers.DIGITS',
};

function unknownIn(page: string) {
  const text = page.endsWith('from-other-caches.md') ? ourSideOf(readPage(page)) : readPage(page);
  return unknownNames(text, (SOURCES[page] ?? []).flatMap(wordsInSource));
}

describe('the names in prose', () => {
  it.each(PAGES.filter((page) => !isGenerated(page)))('exist, or are listed, in %s', (page) => {
    // An exact match, so that a listed name goes when the page drops it.
    expect(unknownIn(page).sort()).toEqual(OTHERS[page]?.split(' ').sort() ?? []);
  });

  it('are listed only for pages that exist', () => {
    const listed = Object.keys({ ...SOURCES, ...OTHERS });
    expect(listed.filter((page) => !PAGES.includes(page))).toEqual([]);
  });

  it.each([
    ['stats()', 'stats'],
    ['cache.stats()', 'cache.stats'],
    ['cache.maxEntries', 'cache.maxEntries'],
    ['RunCache.clear()', 'RunCache.clear'],
    ['maxItems', 'maxItems'],
    ['maxItems: 10', 'maxItems'],
    ['await configure({ maxItems: 10, … })', 'maxItems'],
    ['new MongoStore(options)', 'MongoStore'],
    ['EVENT.EXPIRED', 'EVENT.EXPIRED'],
    ['EvictionPolicy.EXPIRE', 'EvictionPolicy.EXPIRE'],
    ['Promise.every()', 'Promise.every'],
  ])('are reported when wrong, as in `%s`', (span, name) => {
    expect(unknownNames(`Use \`${span}\` here.`)).toEqual([name]);
  });

  it('may be those of the API, of JavaScript or of a dependency', () => {
    const text =
      '`getStats()`, `RunCache.get(key)`, `EVENT.SET`, `TIMEOUT`, `Date.now()`, `ioredis`';
    expect(unknownNames(text)).toEqual([]);
  });

  it("may come from the page's examples, but a variable does not excuse a call", () => {
    const example = '```ts\nconst stats = metrics();\nloadUser();\n```\n';
    expect(unknownNames(`${example}\`stats\` and \`loadUser()\``)).toEqual([]);
    expect(unknownNames(`${example}\`stats()\``)).toEqual(['stats']);
    expect(unknownNames('`loadUser()`')).toEqual(['loadUser']);
  });

  it('are checked on our side of a migration guide', () => {
    const text =
      '`mget` and `del` become `getAll`.\n\n| Redis | Here |\n| - | - |\n| `DEL` | `drop` |\n';
    expect(unknownNames(ourSideOf(text))).toEqual(['getAll', 'drop']);
  });
});
