import { overLimit } from '../errors';

export type Tree =
  | { type: 'char'; literal?: string; accepts: (char: string) => boolean }
  | { type: 'sequence' | 'choice'; items: Tree[] }
  | { type: 'repeat'; body: Tree; optional: boolean; loops: boolean }
  | { type: 'lookahead'; body: Tree; negated: boolean }
  | { type: 'end' };

/** Bounds the work for each character of a key. Only number ranges can reach it. */
const MAX_EXPANDED_LENGTH = 2048;

const TOKENS = /\(\?[:=!<]|\[(?:\\.|[^\\\]])*\]|\\u\{\w+\}|\\.|[*+?]\??|./gsu;

/** Parses a regular expression from `translate` into a tree that matches a whole key. */
export function parseTree(source: string): Tree {
  const tokens = source.matchAll(TOKENS);
  let token = tokens.next().value?.[0];
  let length = 0;

  function take(): string | undefined {
    const taken = token;
    token = tokens.next().value?.[0];
    return taken;
  }

  function choiceUntil(closer: ')' | undefined): Tree {
    const branches = [sequence()];
    while (token === '|') {
      take();
      branches.push(sequence());
    }
    if (take() !== closer) throw new SyntaxError('Its brackets do not pair up');
    return join('choice', branches);
  }

  function sequence(): Tree {
    const items: Tree[] = [];
    while (token !== undefined && token !== '|' && token !== ')') items.push(repeated(atom()));
    return join('sequence', items);
  }

  function repeated(body: Tree): Tree {
    const sign = token?.[0];
    if (sign !== '*' && sign !== '+' && sign !== '?') return body;
    take();
    return { type: 'repeat', body, optional: sign !== '+', loops: sign !== '?' };
  }

  function atom(): Tree {
    const text = take()!;
    if (text === '(' || text === '(?:') return choiceUntil(')');
    if (text === '(?=' || text === '(?!') {
      return { type: 'lookahead', body: choiceUntil(')'), negated: text === '(?!' };
    }
    if (text === '(?<') throw new SyntaxError('Lookbehinds and named groups are not supported');
    if (text === '$') return { type: 'end' };
    if (++length > MAX_EXPANDED_LENGTH) {
      throw overLimit('glob', MAX_EXPANDED_LENGTH, 'characters once its ranges are expanded');
    }
    return character(text);
  }

  return join('sequence', [choiceUntil(undefined), { type: 'end' }]);
}

function join(type: 'sequence' | 'choice', items: Tree[]): Tree {
  return items.length === 1 ? items[0]! : { type, items };
}

function character(token: string): Tree {
  if (token === '[^]') return { type: 'char', accepts: () => true };
  if (/^(?:\[|\\[dsw])/i.test(token)) {
    const set = new RegExp(token, 'u');
    return { type: 'char', accepts: (char) => set.test(char) };
  }
  if (/^(?:\]|[*+?]\?)$/.test(token)) throw new SyntaxError(`Misplaced "${token}"`);
  const literal = token.startsWith('\\u{')
    ? String.fromCodePoint(parseInt(token.slice(3), 16))
    : token.replace('\\', '');
  return { type: 'char', literal, accepts: (char) => char === literal };
}

/** Text that every match starts with. */
export function literalPrefix(tree: Tree): string {
  return startOf(tree).text;
}

/** A tree's literal prefix. `whole` means it matches only that, so the prefix can be extended. */
function startOf(tree: Tree): { text: string; whole: boolean } {
  switch (tree.type) {
    case 'char':
      return { text: tree.literal ?? '', whole: tree.literal !== undefined };
    case 'sequence': {
      let text = '';
      for (const item of tree.items) {
        const start = startOf(item);
        text += start.text;
        if (!start.whole) return { text, whole: false };
      }
      return { text, whole: true };
    }
    case 'choice':
      return tree.items.map(startOf).reduce((a, b) => {
        let shared = 0;
        while (shared < a.text.length && a.text[shared] === b.text[shared]) shared++;
        return { text: a.text.slice(0, shared), whole: a.whole && b.whole && a.text === b.text };
      });
    case 'repeat':
      return { text: tree.optional ? '' : startOf(tree.body).text, whole: false };
    case 'lookahead':
    case 'end':
      return { text: '', whole: true };
  }
}
