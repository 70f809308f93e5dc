import { validation } from 'runcache-ts/middleware';
import * as v from 'valibot';
import { z } from 'zod';
import { cacheWith, refused } from './support';

describe.each([
  ['zod', z.object({ user: z.object({ age: z.number() }) })],
  ['valibot', v.object({ user: v.object({ age: v.number() }) })],
])('with %s', (_, schema) => {
  const good = { user: { age: 3 }, extra: true };
  const bad = { user: { age: 'secret' } };

  it('stores a good value as given, and keeps it when a bad one is refused', async () => {
    const { cache } = cacheWith(validation(schema));
    await cache.set({ key: 'k', value: good });
    await expect(cache.set({ key: 'k', value: bad })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      key: 'k',
      message: "The value of 'k' does not match the schema at user.age",
      cause: [{ message: expect.stringMatching(/number/) }],
    });
    expect(await cache.get('k')).toBe(good);
  });

  it("checks a source's result", async () => {
    const { cache } = cacheWith(validation(schema));
    await expect(cache.getOrSet({ key: 'k', sourceFn: () => bad })).rejects.toThrow(/user\.age/);
    expect(await cache.has('k')).toBe(false);
  });

  it('checks reads only when asked, and then reloads', async () => {
    const { cache, errors } = cacheWith();
    await cache.set({ key: 'k', value: bad });
    cache.use(validation(schema));
    expect(await cache.get('k')).toBe(bad);
    cache.use(validation(schema, { reads: true }));
    expect(await cache.getOrSet({ key: 'k', sourceFn: () => good })).toBe(good);
    expect(errors).toMatchObject([{ code: 'BAD_ENTRY', key: 'k' }]);
  });
});

it('awaits an asynchronous schema, and covers only its keys', async () => {
  const even = z.number().refine(async (n) => n % 2 === 0);
  const { cache } = cacheWith(validation(even, { keys: 'even:*' }));
  await expect(cache.set({ key: 'even:a', value: 1 })).rejects.toThrow(/schema$/);
  expect(await cache.set({ key: 'even:a', value: 2 })).toBe(true);
  expect(await cache.set({ key: 'odd', value: 1 })).toBe(true);
});

it.each([undefined, null, {}, () => true])('refuses %p as a schema', (schema) => {
  expect(() => validation(schema)).toThrow(refused(/a Standard Schema/));
});
