import { minify } from 'terser';
import { FUNCTIONS, inOrder, readOrder } from './order.mjs';

/**
 * A Rollup plugin for what a user's minifier may leave undone. It puts constants in their places,
 * and functions and methods in the order that compresses best.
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
    const order = readOrder();
    const textOf = ({ start, end }) => code.slice(start, end);
    const { body } = this.parse(code);
    // Functions are hoisted, so they may stand anywhere.
    const functions = body.filter(({ type }) => type === 'FunctionDeclaration');
    const rest = body.map((node, index) => {
      // With the comments before it.
      const upTo = (end) => code.slice(body[index - 1]?.end, end).trimStart();
      if (node.type === 'FunctionDeclaration') return upTo(node.start);
      if (node.type !== 'ClassDeclaration') return upTo(node.end);
      return upTo(node.body.start) + compactClass(node.body.body, order[node.id.name], textOf);
    });
    return [...rest.filter(Boolean), ...inOrder(functions, order[FUNCTIONS]).map(textOf)].join(
      '\n\n',
    );
  },
};

/** Sorts the methods, and drops the bare declaration of a field that the constructor sets. */
function compactClass(members, order, textOf) {
  const constructor = members.find(({ kind }) => kind === 'constructor');
  const statements = constructor?.value.body.body.map(textOf) ?? [];
  const isRedundant = ({ key, value }) =>
    !value &&
    key?.type === 'Identifier' &&
    statements.some((one) => one.startsWith(`this.${key.name} = `));
  const isMethod = (member) => member.type === 'MethodDefinition' && member !== constructor;
  const fields = members.filter((member) => !isMethod(member) && !isRedundant(member)).map(textOf);
  const methods = inOrder(members.filter(isMethod), order).map(textOf);
  return `{\n  ${[...fields, ...methods].join('\n  ')}\n}`;
}
