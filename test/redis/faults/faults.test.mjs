import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BOUND, check } from './checker.mjs';
import { faultRun } from './run.mjs';
import { SCENES } from './scenes.mjs';
import { KINDS } from './world.mjs';

/** The seed fixes the faults and each worker's choices. How they interleave is up to the machine. */
const seed = Number(process.env.FAULT_SEED ?? 1);
assert.ok(Number.isInteger(seed) && seed > 0 && seed < 1e6, 'FAULT_SEED must be 1 to 999999');

// A counter has digits for five workers, so two kills at most.
const faults = 'cut cut silence lostReplies lostReplies freeze stall evict restart kill kill'.split(
  ' ',
);

test(`a fleet keeps its promises through faults (FAULT_SEED=${seed})`, async (t) => {
  const history = await faultRun({ seed, faults });
  const { violations, work } = check(history);
  t.diagnostic(JSON.stringify(work));

  for (const [name, found] of Object.entries(violations)) {
    assert.equal(found.length, 0, `${found.length} ${name}, such as ${JSON.stringify(found[0])}`);
  }
  for (const [name, count] of Object.entries(work)) assert.ok(count > 0, `no ${name}`);
  const kinds = new Set(history.flatMap(({ kind }) => kind ?? []));
  assert.deepEqual(kinds, new Set(KINDS));
});

test('a node that stalls, goes deaf or loses a dependency serves nothing past its bound', async () => {
  const history = await faultRun({ seed, faults: [], scenes: Object.keys(SCENES), races: [] });
  const { staleReads, surprises } = check(history).violations;
  const stale = staleReads.map(({ read }) => read.key);
  assert.deepEqual({ stale, surprises }, { stale: [], surprises: [] });
  const strictReads = history.filter(({ bound }) => bound);
  assert.ok(strictReads.length > 4 * KINDS.length);
});

test('the checker finds stale reads when loads are not fenced', async (t) => {
  const { violations } = check(await faultRun({ seed, faults: [], isFenced: false }));
  const late = violations.staleReads.filter(({ lateBy }) => lateBy > BOUND);
  t.diagnostic(`stale after: ${[...new Set(late.map(({ missed }) => missed.kind))].join(', ')}`);
  assert.ok(late.length > 0);
});

test('the checker finds increments that were lost or counted twice', () => {
  const increment = { type: 'increment', key: 'n', digit: 1, startedAt: 1, ackedAt: 2 };
  const verdictOn = (n, since = 0) => {
    const audit = { type: 'audit', since, startedAt: 3, counters: { n } };
    const { lostIncrements, doubledIncrements } = check([increment, audit]).violations;
    return { lost: lostIncrements.length, doubled: doubledIncrements.length };
  };
  assert.deepEqual(verdictOn(4), { lost: 0, doubled: 0 });
  assert.deepEqual(verdictOn(1), { lost: 1, doubled: 0 });
  assert.deepEqual(verdictOn(8), { lost: 0, doubled: 1 });
  assert.deepEqual(verdictOn(0, 2.5), { lost: 0, doubled: 0 });
});
