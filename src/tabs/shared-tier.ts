import type { Memory } from '../entries/memory';
import type { Tier } from '../entries/tier';
import type { Load } from '../sources/load';
import { entryOf, hasValue } from './apply';
import type { Replica } from './replica';

/** Wraps memory in a tier that broadcasts each change to the other tabs. */
export function sharedTier(memory: Memory, replica: Replica): Tier {
  return {
    read: (key, access) => memory.read(key, access),
    size: (scope) => memory.size(scope),
    keys: (pattern, query) => memory.keys(pattern, query),
    attachSource: (spec) => memory.attachSource(spec),
    dependsOn: (key, dependency) => memory.dependsOn(key, dependency),
    inFlight: memory,

    write(spec, value, write) {
      const { key } = spec;
      let stored = false;
      replica.share(key, write, () => {
        const hadValue = hasValue(memory, key);
        stored = memory.write(spec, value, write);
        const entry = entryOf(memory, key);
        if (stored && entry?.value !== undefined) {
          return { type: 'write', key, entry, unchanged: !!write?.isUnchanged };
        }
        // Merely registering a source does not make the other tabs' values out of date.
        const isReplaced = (stored && value !== undefined) || (hadValue && !hasValue(memory, key));
        return isReplaced ? { type: 'drop', key } : undefined;
      });
      return stored;
    },

    load(load, callSource) {
      replica.noteLoad(load as Load);
      return callSource();
    },

    amend(key, patch) {
      memory.amend(key, patch);
      if (patch.ttl) replica.link.send({ type: 'ttl', key, ttl: patch.ttl });
      if ('metadata' in patch)
        replica.link.send({ type: 'metadata', key, metadata: patch.metadata });
    },

    delete(key, write) {
      if (!write?.isClosed) replica.announce({ type: 'delete', key });
      return memory.delete(key, write);
    },

    dropExpired(load) {
      // Each tab judges its own value, which may still be fresh there, or have `autoRefetch`.
      replica.link.send({ type: 'missing', key: load.key });
      memory.dropExpired(load);
    },

    deleteMatching(pattern, remove) {
      // Exclude the keys held here. They are announced one by one, since middleware may veto some.
      replica.announce({ type: 'pattern', pattern, except: new Set(memory.keys(pattern)) });
      return memory.deleteMatching(pattern, remove);
    },

    invalidateTag(tag, kept) {
      replica.announce({ type: 'tag', tag, keepSources: !!kept, expires: kept === 'stale' });
      return memory.invalidateTag(tag, kept);
    },

    invalidateDependents(key) {
      replica.announce({ type: 'dependents', key });
      return memory.invalidateDependents(key);
    },

    flush(pattern) {
      replica.announce({ type: 'flush', pattern });
      memory.flush(pattern);
    },
  };
}
