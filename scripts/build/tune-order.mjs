import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { parseAst } from 'rollup/parseAst';
import { FUNCTIONS, nameOf, PREFERRED_ORDER } from './order.mjs';

const random = (below) => Math.floor(Math.random() * below);

/**
 * Moves functions and methods about at random, and saves the order that makes the import smallest.
 * `named` and `minified` are the same bundle, before and after its names are shortened.
 */
export function tuneOrder({ named, minified }, duration) {
  const namedGroups = groupsIn(named);
  const groups = groupsIn(minified).map(({ nodes }, index) => ({
    name: namedGroups[index].name,
    start: nodes[0].start,
    end: nodes.at(-1).end,
    items: nodes.map(({ start, end }, at) => ({
      name: nameOf(namedGroups[index].nodes[at]),
      text: minified.slice(start, end),
    })),
  }));
  const size = () => {
    const parts = groups.flatMap(({ start, items }, index) => [
      minified.slice(groups[index - 1]?.end, start),
      ...items.map(({ text }) => text),
    ]);
    return gzipSync(parts.join('') + minified.slice(groups.at(-1).end)).length;
  };

  // A group is chosen in proportion to its length.
  const choices = groups.flatMap((group) => group.items.map(() => group));
  let smallest = size();
  for (const end = Date.now() + duration; Date.now() < end;) {
    const group = choices[random(choices.length)];
    const { items } = group;
    const trial = (group.items = [...items]);
    const moved = trial.splice(random(trial.length), 1 + random(1 + random(4)));
    trial.splice(random(trial.length + 1), 0, ...moved);
    const trialSize = size();
    if (trialSize <= smallest) smallest = trialSize;
    else group.items = items;
  }

  const order = groups.map(({ name, items }) => [name, items.map((item) => item.name).join(' ')]);
  writeFileSync(PREFERRED_ORDER, `${JSON.stringify(Object.fromEntries(order.sort()), null, 2)}\n`);
}

/** Each top-level class's methods, and then the core's functions, which lie side by side. */
function groupsIn(bundle) {
  const statements = parseAst(bundle).body[0].expression.callee.body.body;
  const classes = statements
    .flatMap(({ declarations = [] }) => declarations)
    .filter(({ init }) => init?.type === 'ClassExpression')
    .map(({ id, init }) => ({
      name: id.name,
      nodes: init.body.body.filter(({ kind }) => kind && kind !== 'constructor'),
    }));
  const isFunction = ({ type }) => type === 'FunctionDeclaration';
  const rest = statements.slice(statements.findIndex(isFunction));
  const nodes = rest.slice(
    0,
    rest.findIndex((node) => !isFunction(node)),
  );
  return [...classes, { name: FUNCTIONS, nodes }].filter((group) => group.nodes.length > 1);
}
