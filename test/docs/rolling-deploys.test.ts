// Runs the steps of the production guide, as it prints them, on two nodes that are a step apart.
import ts from 'typescript';
import * as middleware from 'runcache-ts/middleware';
import { a, b, errors, useFleet } from '../stores/support';
import { tick } from '../support/helpers';
import { blocksIn, readPage } from './pages';

useFleet();

const KEYS = { key: 1, oldKey: 1, newKey: 2 };

/** The middleware of each step in the guide's section of that name. */
function stepsOf(heading) {
  const [{ code }] = blocksIn(readPage('docs/guides/production.md').split(`### ${heading}`)[1]);
  const steps = code.match(/(?<=const )step\d/g);
  const program = `${ts.transpile(code, { module: ts.ModuleKind.CommonJS })}; return [${steps}];`;
  const keys = Object.values(KEYS).map((byte) => new Uint8Array(32).fill(byte));
  return new Function('exports', 'require', ...Object.keys(KEYS), program)(
    {},
    () => middleware,
    ...keys,
  );
}

const nothing = (_, __, next) => next();
const withOldKey = middleware.encryption({ key: new Uint8Array(32).fill(KEYS.oldKey) });

/** Whether each node reads what the other writes. */
async function agree(older, newer) {
  const removers = [a.use(older), b.use(newer)];
  const value = 'compressible '.repeat(1000);
  await Promise.all([a.set({ key: 'old', value }), b.set({ key: 'new', value })]);
  await tick();
  const read = [await b.get('old'), await a.get('new')];
  for (const remove of removers) remove();
  return read.every((one) => one === value);
}

test.each([
  ['Adding compression', nothing],
  ['Adding encryption', nothing],
  ['Rotating a key', withOldKey],
])('%s works step by step, and not in one deploy', async (heading, before) => {
  const steps = [before, ...stepsOf(heading)];
  for (let step = 1; step < steps.length; step++)
    expect([step, await agree(steps[step - 1], steps[step])]).toEqual([step, true]);
  expect(errors).toEqual([]);
  expect(await agree(before, steps.at(-1))).toBe(false);
  expect(errors.splice(0).filter(({ code }) => code !== 'BAD_ENTRY')).toEqual([]);
});
