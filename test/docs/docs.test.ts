import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  anchorsIn,
  examplesIn,
  isGenerated,
  PAGES,
  readPage,
  relativeLinksIn,
  ROOT,
} from './pages';
import { typeCheck } from './type-check';

const API_INDEX = 'docs/reference/api/README.md';

function brokenLinks(page, text) {
  return relativeLinksIn(text).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), decodeURI(path)) : page;
    if (!existsSync(join(ROOT, target))) return true;
    return !!anchor && target.endsWith('.md') && !anchorsIn(readPage(target)).includes(anchor);
  });
}

describe('examples', () => {
  // Wrong only under strict, and only if the import reaches the real types.
  const faulty = [
    '```tsx',
    "import { RunCache } from 'runcache-ts';",
    "const text: string = await RunCache.get('key');",
    '```',
  ].join('\n');
  let errors: ReturnType<typeof typeCheck>;

  beforeAll(() => {
    const written = PAGES.filter((page) => !isGenerated(page));
    const texts = Object.fromEntries(written.map((page) => [page, readPage(page)]));
    errors = typeCheck({ ...texts, 'faulty.md': faulty });
  }, 120_000);

  it('type-check under strict', () => {
    expect(examplesIn(readPage('README.md'))).not.toEqual([]);
    expect(errors.filter(({ page }) => page !== 'faulty.md')).toEqual([]);
  });

  it('are reported by page and line when they do not', () => {
    expect(errors.filter(({ page }) => page === 'faulty.md')).toMatchObject([
      { line: 3, message: expect.stringContaining("'undefined' is not assignable") },
    ]);
  });
});

describe('relative links', () => {
  it.each([...PAGES, 'CHANGELOG.md'])('resolve in %s', (page) => {
    expect(brokenLinks(page, readPage(page))).toEqual([]);
  });

  it('are reported when a file or a heading is missing', () => {
    const text = '[a](none.md) [b](#none) [c](#runcache-ts) [d](LICENSE) [e](https://example.com)';
    expect(brokenLinks('README.md', text)).toEqual(['none.md', '#none']);
  });

  it('lead from the README to every page', () => {
    const links = relativeLinksIn(readPage('README.md'));
    const pages = PAGES.filter((page) => !isGenerated(page) || page === API_INDEX);
    expect(pages.filter((page) => page !== 'README.md' && !links.includes(page))).toEqual([]);
  });

  it('lead from the index of the API reference to each of its pages', () => {
    const links = relativeLinksIn(readPage(API_INDEX)).map(
      (link) => `${dirname(API_INDEX)}/${link}`,
    );
    expect(PAGES.filter((page) => isGenerated(page) && !links.includes(page))).toEqual([API_INDEX]);
  });
});
