import { minify } from 'terser';

/**
 * A Rollup plugin for what a user's minifier may leave undone. It puts constants in their places,
 * and functions after classes: they are hoisted anyway, and gzip does better with like by like.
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
    const functions = this.parse(code).body.filter(({ type }) => type === 'FunctionDeclaration');
    const rest = [...functions, {}].map(({ start }, i) => code.slice(functions[i - 1]?.end, start));
    const moved = functions.map(({ start, end }) => code.slice(start, end));
    return [...rest.map((text) => text.trim()).filter(Boolean), ...moved].join('\n\n');
  },
};
