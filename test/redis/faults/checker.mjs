import { COUNTER_BASE } from './world.mjs';

/** How long docs/integrations/redis.md lets a node serve what another has invalidated. */
export const BOUND = 2000;
/** The `maxStaleness` of a strict cache, which is shorter than the time between lease renewals. */
export const STRICT_BOUND = 200;

const ofType = (history, type) => history.filter((event) => event.type === type);

/** Judges a run's history. All the lists are empty if the cache kept its promises. */
export function check(history) {
  const { staleReads, boundReads } = checkReads(history);
  const { lostIncrements, doubledIncrements, auditedIncrements } = checkCounters(history);
  const reads = ofType(history, 'read');
  const surprises = ofType(history, 'surprise');
  return {
    violations: { staleReads, lostIncrements, doubledIncrements, surprises },
    work: {
      hits: reads.filter(({ didLoad }) => !didLoad).length,
      loads: reads.filter(({ didLoad }) => didLoad).length,
      boundReads,
      invalidations: ofType(history, 'invalidation').length,
      auditedIncrements,
      faults: ofType(history, 'fault').length,
      storeFailures: ofType(history, 'failure').length,
    },
  };
}

function checkReads(history) {
  const invalidations = ofType(history, 'invalidation');
  const writtenAt = new Map(invalidations.map(({ write, ackedAt }) => [write, ackedAt]));

  function binds({ process, versions, startedAt, ackedAt }, read) {
    // The node that invalidates gets no grace.
    const grace = process === read.process ? 0 : (read.bound ?? BOUND);
    // Nothing fences a plain `set`: one that had not been acknowledged may land later, and wins.
    const mayBeLater = read.write && (writtenAt.get(read.write) ?? Infinity) > startedAt;
    return read.key in versions && ackedAt + grace < read.startedAt && !mayBeLater;
  }

  const staleReads = [];
  let boundReads = 0;
  for (const read of ofType(history, 'read')) {
    const binding = invalidations.filter((invalidation) => binds(invalidation, read));
    const missed = binding.find(({ versions }) => !(read.version >= versions[read.key]));
    if (binding.length > 0) boundReads++;
    if (missed) staleReads.push({ read, missed, lateBy: read.startedAt - missed.ackedAt });
  }
  return { staleReads, boundReads };
}

/** An audit holds the counters at the end of one life of the server, which began at `since`. */
function checkCounters(history) {
  const lostIncrements = [];
  const doubledIncrements = [];
  let auditedIncrements = 0;
  for (const { since, startedAt, counters } of ofType(history, 'audit')) {
    const digitsOf = (key) => [...(counters[key] ?? 0).toString(COUNTER_BASE)].reverse();
    for (const key of Object.keys(counters)) {
      if (digitsOf(key).some((times) => times > 1)) doubledIncrements.push(key);
    }
    for (const increment of ofType(history, 'increment')) {
      if (increment.startedAt < since || increment.ackedAt > startedAt) continue;
      auditedIncrements++;
      if (!(digitsOf(increment.key)[increment.digit] > 0)) lostIncrements.push(increment);
    }
  }
  return { lostIncrements, doubledIncrements, auditedIncrements };
}
