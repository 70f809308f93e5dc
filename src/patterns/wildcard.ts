import type { Pattern } from './pattern';

/** A pattern in which `*` matches any run of characters and all else is literal. */
export function wildcard(text: string): Pattern {
  const [prefix = '', ...inner] = text.split('*');
  const suffix = inner.pop() ?? '';
  return {
    kind: 'wildcard',
    text,
    prefix,
    test(key) {
      if (!key.startsWith(prefix) || !key.endsWith(suffix)) return false;
      // Match each part at its earliest position. That leaves the most room, so no backtracking.
      let position = prefix.length;
      for (const part of inner) {
        position = key.indexOf(part, position);
        if (position < 0) return false;
        position += part.length;
      }
      return position <= key.length - suffix.length;
    },
  };
}
