import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(__dirname, '../..');

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`),
];

/** Whether `npm run docs:api` writes a page. Its examples are TSDoc's, and leave out their imports. */
export const isGenerated = (page: string) => page.startsWith('docs/reference/api/');

const FENCE = /^ *(`{3,})(\w*).*\n([^]*?)^ *\1$/gm;

export function readPage(page) {
  return readFileSync(join(ROOT, page), 'utf8').replaceAll('\r\n', '\n');
}

/** The fenced blocks of a text. `line` is that of the opening fence, counted from 1. */
export function blocksIn(text: string) {
  return [...text.matchAll(FENCE)].map(({ 2: language, 3: code, index }) => ({
    language,
    code,
    line: text.slice(0, index).split('\n').length,
  }));
}

export const proseOf = (text: string) => text.replace(FENCE, '');

export function examplesIn(text: string) {
  return blocksIn(text).filter(({ language }) => language === 'ts' || language === 'tsx');
}

export function relativeLinksIn(text: string) {
  const prose = proseOf(text).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)/g)]
    .map(([, target]) => target)
    .filter((target) => !/^[a-z]+:/.test(target));
}

/** The anchors that GitHub gives a text's headings. It numbers those that repeat. */
export function anchorsIn(text: string) {
  const anchors = [...proseOf(text).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return anchors.map((anchor, index) => {
    const repeat = anchors.slice(0, index).filter((earlier) => earlier === anchor).length;
    return repeat ? `${anchor}-${repeat}` : anchor;
  });
}
