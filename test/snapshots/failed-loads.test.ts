import { cache, during, expectRefusal, useFreshCache } from '../support/helpers';
import { attach, disk, errors, snapshotOf } from './support';

useFreshCache();

test.each([
  ['passes on null', (_, __, next) => next(null)],
  ['passes on empty text', (_, __, next) => next('')],
  ['does not call next', () => undefined],
])('a load whose middleware %s goes to ERROR', async (_, middleware) => {
  const reported = errors();
  cache.use(during('load', middleware));
  await attach(disk(snapshotOf('a'), { location: 'the disk' }));
  expect(await cache.loadFromStorage()).toBe(false);
  const message = expect.stringMatching(/the disk.*middleware.*order/);
  expect(reported).toMatchObject(Array(2).fill({ code: 'BAD_SNAPSHOT', message }));
});

test('with no snapshot, nothing goes to ERROR', async () => {
  const reported = errors();
  cache.use(during('load', (_, __, next) => next(null)));
  await attach(disk());
  expect(reported).toEqual([]);
});

const whole = snapshotOf('first', 'secret', 'last');
const fault = whole.indexOf('"stored secret');

test.each([
  ['a stray character', `${whole.slice(0, fault)}?${whole.slice(fault)}`, `position ${fault}`],
  ['a missing colon', whole.slice(0, fault - 1) + whole.slice(fault), `position ${fault - 1}`],
  ['other text', 'key,value\nsecret,1\nmore,2\nand more,3\n', 'position 0'],
  ['the text of a value', '[object Object]', 'position 0'],
  ['its end missing', whole.slice(0, fault), 'the end'],
])('a snapshot with %s says where, and quotes no value', async (_, text, place) => {
  const reported = errors();
  await attach(disk(text, { location: 'the disk' }));
  await expectRefusal(cache.loadFromStorage, 'BAD_SNAPSHOT', `not JSON, near ${place}`);
  expect(reported[0].message).toContain('the disk');
  expect(reported[0].message).not.toContain('secret');
});
