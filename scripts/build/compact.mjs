import { minify } from 'terser';

/**
 * A Rollup plugin for what a user's minifier may leave undone. It puts constants in their places,
 * and code beside code like it, since gzip pays less for a repeat that is near.
 */
export const compact = {
  name: 'compact',
  async renderChunk(source, _chunk, { format }) {
    const { code } = await minify(source, {
      module: format === 'es',
      toplevel: true,
      ecma: 2022,
      mangle: false,
      compress: {
        passes: 3,
        reduce_funcs: false,
        pure_getters: true,
        sequences: false,
        directives: false,
      },
      keep_classnames: true,
      keep_fnames: true,
      format: { beautify: true, indent_level: 2, preserve_annotations: true, comments: /ignore/i },
    });
    const textOf = ({ start, end }) => code.slice(start, end);
    const { body } = this.parse(code);
    // Functions are hoisted, so they may stand anywhere.
    const functions = body.filter(({ type }) => type === 'FunctionDeclaration');
    const rest = body.map((node, index) => {
      // With the comments before it.
      const upTo = (end) => code.slice(body[index - 1]?.end, end).trimStart();
      if (node.type === 'FunctionDeclaration') return upTo(node.start);
      if (node.type !== 'ClassDeclaration') return upTo(node.end);
      return upTo(node.body.start) + compactClass(node.body.body, textOf);
    });
    return [...rest.filter(Boolean), ...likeByLike(functions.map(textOf))].join('\n\n');
  },
};

/** Sorts the methods by length, and drops the bare declaration of a field that the constructor sets. */
function compactClass(members, textOf) {
  const constructor = members.find(({ kind }) => kind === 'constructor');
  const statements = constructor?.value.body.body.map(textOf) ?? [];
  const isRedundant = ({ key, value }) =>
    !value &&
    key?.type === 'Identifier' &&
    statements.some((one) => one.startsWith(`this.${key.name} = `));
  const isMethod = (member) => member.type === 'MethodDefinition' && member !== constructor;
  const fields = members.filter((member) => !isMethod(member) && !isRedundant(member)).map(textOf);
  const methods = members
    .filter(isMethod)
    .map(textOf)
    .sort((a, b) => a.length - b.length);
  return `{\n  ${[...fields, ...methods].join('\n  ')}\n}`;
}

/** Orders texts so that each is followed by the one that shares the most rare fragments with it. */
function likeByLike(texts) {
  const fragments = new Map(texts.map((text) => [text, fragmentsOf(text)]));
  const counts = new Map();
  for (const own of fragments.values())
    for (const fragment of own) counts.set(fragment, (counts.get(fragment) ?? 0) + 1);

  const ordered = [];
  for (let last = new Set(); fragments.size > 0;) {
    const likeness = (own) =>
      [...own].reduce((sum, one) => sum + (last.has(one) ? counts.get(one) ** -0.5 : 0), 0) /
      own.size;
    const scored = [...fragments].map(([text, own]) => ({ text, score: likeness(own) }));
    const { text } = scored.reduce((best, one) => (one.score > best.score ? one : best));
    ordered.push(text);
    last = fragments.get(text);
    fragments.delete(text);
  }
  return ordered;
}

function fragmentsOf(text) {
  const dense = text.replace(/\s+/g, '');
  return new Set(Array.from({ length: dense.length - 5 }, (_, at) => dense.slice(at, at + 6)));
}
