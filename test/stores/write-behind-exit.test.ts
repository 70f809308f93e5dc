import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { directory, start, useChildren } from '../support/child';

useChildren();

const [storeBundle] = buildSync({
  entryPoints: [join(__dirname, 'shared-memory-store.ts')],
  alias: { 'runcache-ts/store': join(__dirname, '../../src/stores/index.ts') },
  bundle: true,
  platform: 'node',
  target: 'node20',
  write: false,
}).outputFiles;

/** Buffers a write in a child, whose slow store says each put that reaches it. */
function buffering({ config = {}, isDown = false, then = '' }) {
  writeFileSync(join(directory, 'store.cjs'), storeBundle.text);
  return start(`
    const store = new (require('./store.cjs').SharedMemoryStore)();
    store.travel = async (what) => {
      if (what !== 'put') return;
      await new Promise((resolve) => setTimeout(resolve, 20));
      if (${isDown}) throw new Error('down');
      say(what);
    };
    const cache = createCache({ store, writeBehind: '1 h', ...${JSON.stringify(config)} });
    cache.on('error', ({ error }) => say(error.code));
    await cache.set({ key: 'k', value: 1 });
    say('buffered');
    ${then}
  `);
}

test.each([
  ['flushes', {}, ['put']],
  ['gives up on a store that is down', { isDown: true }, ['STORE_FAILED']],
  ['is left alone if asked', { config: { handleProcessSignals: false } }, []],
])('a natural exit %s', async (_, options, said) => {
  expect(await buffering(options).ended).toMatchObject({ code: 0, said: ['buffered', ...said] });
});

test.each([
  ['SIGTERM', true, ['put']],
  ['SIGINT', true, ['put']],
  ['SIGTERM', false, []],
] as const)('%s with handleProcessSignals: %s', async (signal, handleProcessSignals, said) => {
  const child = buffering({ config: { handleProcessSignals }, then: 'stayAlive();' });
  await child.heard();
  expect(await child.kill(signal)).toMatchObject({ signal, said: ['buffered', ...said] });
});
