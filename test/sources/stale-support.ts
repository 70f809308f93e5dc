import { cache, failing, put, range, sleep, tick } from '../support/helpers';

export const read = (sourceFn, options = {}) =>
  cache.getOrSet({ key: 'k', sourceFn, ttl: 100, ...options });
export const readTen = (sourceFn, options = {}) =>
  Promise.all(range(10).map(() => read(sourceFn, options)));
export const tenOld = Array(10).fill('old');
export const hanging = (): jest.Mock => jest.fn(() => new Promise(() => {}));
export const failingAfter = (delay) => () => sleep(delay).then(failing());

/** Leaves 'old' under 'k', just past its deadline. */
export async function makeStale(options) {
  await put('input');
  await read(() => 'old', { tags: ['t'], dependencies: ['input'], ...options });
  await tick(100);
}
