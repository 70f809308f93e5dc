import { cache, expectRefusal, put, useFreshCache } from '../support/helpers';

useFreshCache({ sizeOf: (value) => value });

beforeEach(async () => {
  jest.setSystemTime(Date.UTC(2030, 0, 1, 12));
  await put('old', { value: 1000 });
  jest.setSystemTime(Date.UTC(2030, 0, 2, 12));
  await put('new', { value: 1024 });
});

it.each([
  [{ minBytes: '1KB' }, ['old', 'new']],
  [{ minBytes: '1 KiB' }, ['new']],
  [{ minBytes: '0', maxBytes: '1kb' }, ['old']],
  [{ createdAfter: '2030-01-02' }, ['new']],
  [{ createdBefore: '2030-01-01T12:00:00.001Z' }, ['old']],
  [{ createdBefore: '2030-01-01T13:00+01:00' }, []],
])('findKeys reads the text in %j', async (query, keys) => {
  expect(await cache.findKeys(query)).toEqual(keys);
});

it.each([
  ['minBytes', 'large'],
  ['maxBytes', '-1KB'],
  ['createdAfter', '1/2/2030'],
  ['createdAfter', '2030'],
  ['createdBefore', '2030-13-01'],
  ['minHits', '1KB'],
])('findKeys refuses %s: %j by name', async (name, text) => {
  await expectRefusal(() => cache.findKeys({ [name]: text }), 'INVALID_ARGUMENT', name);
});
