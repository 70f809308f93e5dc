import { a, b, settle, takeMessages, useTabs } from '../tabs/support';
import { sealed } from './support';

useTabs();

test('tabs keep namespaces apart', async () => {
  const read = () => Promise.all(['x', 'y', 'z'].map((name) => b.namespace(name).get('k')));
  for (const name of 'xyz') await a.namespace(name).set({ key: 'k', value: name, tags: ['t'] });
  await settle();
  expect(await read()).toEqual(['x', 'y', 'z']);
  await Promise.all([a.namespace('x').invalidateByTag('t'), a.namespace('y').flush()]);
  await settle();
  expect(await read()).toEqual([undefined, undefined, 'z']);
});

test('tabs exchange only ciphertext, counters too', async () => {
  const [here, there] = [a, b].map((tab) => sealed(tab).namespace('n'));
  await here.set({ key: 'k', value: 'a secret' });
  await here.incr('count');
  await settle();
  expect([await there.get('k'), await there.incr('count')]).toEqual(['a secret', 2]);
  await settle();
  expect(await here.get('count')).toBe(2);
  expect(JSON.stringify(takeMessages())).not.toContain('a secret');
});
