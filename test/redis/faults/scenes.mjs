// Faults that chance alone seldom lines up. In each, a victim holds loads or copies and waits at a
// gate, while another node invalidates them. Past the bound, the gate opens and it reads again.
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../servers.mjs';
import { STRICT_BOUND } from './checker.mjs';
import { INVALIDATIONS, KINDS } from './world.mjs';

async function atGate(origin, gate, act) {
  await until(() => origin.read(`${gate}:reached`), `the victim at ${gate}`);
  await act();
  await sleep(STRICT_BOUND + 20);
  origin.change(gate);
}

/** Has every kind of invalidation beat a load of the victim's. */
function beatLoads({ victim, invalidator, origin }, order, beforehand) {
  const targets = KINDS.map((kind) => [
    `${order}-${kind}`,
    INVALIDATIONS[kind].reaches('plain:a')[0],
  ]);
  async function invalidate() {
    beforehand?.();
    await invalidator.ask('invalidateEach', KINDS, targets);
  }
  return Promise.all([victim.ask(order, targets, order), atGate(origin, order, invalidate)]);
}

/** Removes cells with no message, as Redis does when it is short of memory. */
export async function evict(server, pattern) {
  const [master] = server.masters();
  const cells = await master.call('keys', pattern);
  if (cells.length > 0) await master.call('unlink', ...cells);
}

export const SCENES = {
  stall: (stage) => beatLoads(stage, 'readAcrossStall'),
  async silence(stage) {
    const { proxy } = stage.victim;
    await beatLoads(stage, 'readAcrossSilence', () => proxy.silence());
    proxy.heal();
    proxy.cut();
    await stage.victim.ask('recover');
  },
  async eviction({ victim, invalidator, origin, server }) {
    const name = 'readAcrossEviction';
    async function deleteEvicted() {
      await evict(server, '*root:1}');
      await invalidator.ask('invalidate', 'cascade', name);
    }
    await invalidator.ask('read', name, 'root:1');
    await Promise.all([victim.ask(name, name, name), atGate(origin, name, deleteEvicted)]);
  },
};
