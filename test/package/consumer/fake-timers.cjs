/** Checks that expiry and refreshes follow the fake clock, and that nothing else moves them. */
module.exports = async (cache, { expect, vi }) => {
  const onExpiry = vi.fn();
  let version = 0;
  cache.onExpiry(onExpiry);
  await cache.set({ key: 'short', value: 'here', ttl: '1 min' });

  await vi.advanceTimersByTimeAsync(59_000);
  expect(await cache.get('short')).toBe('here');
  await vi.advanceTimersByTimeAsync(2_000);
  expect(onExpiry).toHaveBeenCalledTimes(1);
  expect(await cache.get('short')).toBeUndefined();

  await cache.set({ key: 'live', sourceFn: () => ++version, ttl: '1h', autoRefetch: true });
  await vi.advanceTimersByTimeAsync(2.5 * 3_600_000);
  expect(version).toBe(3);
  await cache.shutdown();
};
