import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { directory, run, savedValues, start, useChildren } from '../../support/child';
import { sleep } from '../../support/helpers';

useChildren();

const KEYS = 8;

/** Every entry of a snapshot carries one stamp, so a mix of two snapshots shows. */
const WRITER = `
  const keys = Array.from({ length: ${KEYS} }, (_, index) => 'key' + index);
  const padding = 'x'.repeat(20_000);
  async function saveStamp(stamp) {
    for (const key of keys) await RunCache.set({ key, value: { stamp, padding } });
    await RunCache.saveToStorage();
  }
  await attach(RunCache);
`;

const strays = () => readdirSync(directory).filter((name) => name.endsWith('.tmp'));

const POINTS = 100;

test(`after SIGKILL at ${POINTS} seeded points, the next start loads a whole snapshot`, async () => {
  await run(`${WRITER} await saveStamp(0);`);
  const delays = fc.sample(fc.noBias(fc.integer({ min: 0, max: 25 })), {
    seed: 1,
    numRuns: POINTS,
  });
  const everStray = new Set();
  let confirmed = 0;

  // One more start, to load what the last kill left.
  for (const delay of [...delays, 0]) {
    const child = start(`${WRITER}
      const stamps = await Promise.all(keys.map(async (key) => (await RunCache.get(key)).stamp));
      say(stamps);
      for (let stamp = stamps[0] + 1; ; say(stamp++)) await saveStamp(stamp);
    `);
    await child.heard();
    await sleep(delay);
    const { signal, stderr, said } = await child.kill('SIGKILL');
    const [stamps, ...saved] = said;

    expect({ signal, stderr }).toEqual({ signal: 'SIGKILL', stderr: '' });
    expect(stamps).toEqual(Array(KEYS).fill(stamps[0]));
    expect([confirmed, confirmed + 1]).toContain(stamps[0]);
    expect(strays().length).toBeLessThanOrEqual(1);
    confirmed = saved.at(-1) ?? stamps[0];
    for (const name of strays()) everStray.add(name);
  }

  // Or the kills missed the writes, and showed nothing.
  expect(everStray.size).toBeGreaterThan(1);
  await run(`${WRITER} await saveStamp(0);`);
  expect(strays()).toEqual([]);
}, 120_000);

test('two processes saving to one path never tear it', async () => {
  const writers = ['first', 'second'].map((name) =>
    start(`${WRITER} for (;;) { await saveStamp('${name}'); say('saved'); }`),
  );
  await Promise.all(writers.map((writer) => writer.heard()));

  for (let last, handovers = 0; handovers < 30; await sleep(1)) {
    const stamps = Object.values(savedValues()).map(({ stamp }) => stamp);
    expect(stamps).toEqual(Array(KEYS).fill(stamps[0]));
    if (stamps[0] !== last) handovers++;
    last = stamps[0];
  }
  for (const writer of writers) {
    expect(await writer.kill('SIGKILL')).toMatchObject({ signal: 'SIGKILL', stderr: '' });
  }
});
