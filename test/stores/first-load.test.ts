import { counter, tick } from '../support/helpers';
import { a, b, settle, useFleet } from './support';

useFleet();

describe.each([
  ['set', ['t']],
  ['set', () => ['t']],
  ['getOrSet', ['t']],
  ['getOrSet', () => ['t']],
])('a poller from %s with the tags %p', (method, tags) => {
  test.each([
    ['this node', () => a],
    ['another node', () => b],
  ])('outlives an expireByTag on %s during its first load', async (_, node) => {
    void a[method]({ key: 'k', sourceFn: counter(10), ttl: 100, autoRefetch: true, tags });
    await tick(5);
    await settle(node().expireByTag('t'));
    await tick(300);
    expect(await settle(b.get('k'))).toBeGreaterThan(2);
  });
});
