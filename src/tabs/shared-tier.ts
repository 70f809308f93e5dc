import type { Memory } from '../entries/memory';
import type { Tier } from '../entries/tier';
import { entryOf, hasValue } from './apply';
import type { Replica } from './replica';

/** Memory, with each change that a call makes told to the other tabs. */
export function sharedTier(memory: Memory, replica: Replica): Tier {
  return {
    read: (key, isUse) => memory.read(key, isUse),
    size: (scope) => memory.size(scope),
    keys: (pattern, query) => memory.keys(pattern, query),
    attach: (spec) => memory.attach(spec),
    dependsOn: (key, dependency) => memory.dependsOn(key, dependency),
    record: (ticket, key, read) => memory.record(ticket, key, read),

    write(spec, value, ticket) {
      const { key } = spec;
      let stored = false;
      replica.share(key, ticket, () => {
        const hadValue = hasValue(memory, key);
        stored = memory.write(spec, value, ticket);
        const entry = entryOf(memory, key);
        if (stored && entry?.value !== undefined) {
          return { type: 'write', key, entry, unchanged: !!ticket?.unchanged };
        }
        // A source that is only being registered says nothing about the others' values.
        const isReplaced = (stored && value !== undefined) || (hadValue && !hasValue(memory, key));
        return isReplaced ? { type: 'drop', key } : undefined;
      });
      return stored;
    },

    amend(key, patch) {
      memory.amend(key, patch);
      if (patch.ttl) replica.link.send({ type: 'ttl', key, ttl: patch.ttl });
      if ('metadata' in patch)
        replica.link.send({ type: 'metadata', key, metadata: patch.metadata });
    },

    delete(key, ticket) {
      if (ticket?.state !== 'closed') replica.announce({ type: 'delete', key });
      return memory.delete(key, ticket);
    },

    deleteMatching(pattern, remove) {
      // The keys held here go one by one, since middleware may veto some.
      replica.announce({ type: 'pattern', pattern, except: new Set(memory.keys(pattern)) });
      return memory.deleteMatching(pattern, remove);
    },

    invalidateTag(tag, keepSources = false) {
      replica.announce({ type: 'tag', tag, keepSources });
      return memory.invalidateTag(tag, keepSources);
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
