import type { Cache } from '../../cache/cache';
import { equal } from '../assertions';
import type { Checks, Evictor, Fleet } from '../fleet';

/** Each change must invalidate `derived`, which has the tag and depends on `input`. */
const CHANGES: Record<string, (cache: Cache, id: string) => Promise<unknown>> = {
  'an overwrite of its input': (cache, id) => cache.set({ key: `input ${id}`, value: 2 }),
  'a delete of its input': (cache, id) => cache.delete(`input ${id}`),
  'an invalidation of its input': (cache, id) => cache.invalidateByDependency(`input ${id}`),
  'an invalidation of its tag': (cache, id) => cache.invalidateByTag(id),
};

/** For a store that hides its rows: loses a mark or reverse index through commands. */
async function lossesByCommand(fleet: Fleet, id: () => string): Promise<Evictor> {
  const { backend } = await fleet.probe();
  return {
    rows: () =>
      [`k:input ${id()}`, `t:${id()}`].flatMap((name) => [`mark ${name}`, `list ${name}`]),
    async evict(row) {
      const name = row.slice(row.indexOf(' ') + 1);
      const notice = JSON.stringify({ id: row, type: 'release', name });
      if (row.startsWith('mark')) return backend.apply(name, { type: 'revoke', notice });
      for (const watcher of (await backend.watchers(name, undefined)).items)
        await backend.apply(name, { type: 'unwatch', watcher });
      return undefined;
    },
  };
}

export const evictions = (): Checks =>
  Object.fromEntries(
    Object.entries(CHANGES).map(([what, change]) => [
      `whichever row is lost, an entry does not outlive ${what}`,
      async (fleet) => {
        const cache = await fleet.witness();
        let index = 0;
        const { rows, evict } =
          fleet.evictor ?? (await lossesByCommand(fleet, () => String(index)));
        const seen = new Set<string>();
        for (let count = 1; index < count; index++) {
          const id = String(index);
          const setLinked = (key: string) =>
            cache.set({ key, value: 1, tags: [id], dependencies: [`input ${id}`] });
          await cache.set({ key: `input ${id}`, value: 1 });
          await setLinked(`derived ${id}`);
          const made = (await rows()).filter((row) => !seen.has(row));
          count = made.length;
          await evict(made[index]!);
          await change(cache, id);
          // This gives the tag and the input a new mark, which must differ from the lost one.
          await setLinked(`other ${id}`);
          await equal(`with ${made[index]} lost`, cache.get(`derived ${id}`), undefined);
          await cache.sync();
          for (const row of await rows()) seen.add(row);
        }
      },
    ]),
  );
