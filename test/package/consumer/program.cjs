const assert = require('node:assert/strict');

/** A little of everything, given the package's exports. */
module.exports = async ({ default: defaultExport, RunCache, createCache, EVENT, glob }) => {
  assert.equal(defaultExport, RunCache);

  const invalidated = [];
  RunCache.on(EVENT.TAG_INVALIDATION, ({ key }) => invalidated.push(key));
  await RunCache.set({ key: 'user:1', value: 'Ada', ttl: '1 min', tags: ['users'] });
  assert.equal(await RunCache.getOrSet({ key: 'user:2', sourceFn: () => 'Alan' }), 'Alan');
  assert.deepEqual(await RunCache.get(glob('user:{1,2}')), ['Ada', 'Alan']);

  await RunCache.invalidateByTag('users');
  assert.deepEqual(invalidated, ['user:1']);
  assert.deepEqual(await RunCache.get('user:*'), ['Alan']);
  assert.equal(await createCache().has('user:2'), false);

  console.log('done');
};
