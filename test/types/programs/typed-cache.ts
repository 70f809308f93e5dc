import { createCache, syncTabs, type Cache } from 'runcache-ts';
import { typeOf } from '../type-of';

export async function typedReads(text: string) {
  const dates = createCache<Date>();
  syncTabs(dates);
  typeOf(await dates.get('a')).is<Date | undefined>(true);
  typeOf(await dates.namespace('n').peek('a')).is<Date | undefined>(true);
  typeOf(await dates.get<number>('a')).is<number | undefined>(true);
  typeOf(await dates.get(JSON.parse(text))).is<Date | undefined>(true);
  // @ts-expect-error: the value is not of the cache's type
  await dates.set({ key: 'a', value: 1 });
  // @ts-expect-error: a typed read is not inferred from where it is put
  const wrong: number | undefined = await dates.get('a');

  const plain: ReturnType<typeof createCache> = createCache();
  typeOf(plain).is<Cache>(true);
  const inferred: number | undefined = await plain.get('a');
  return [wrong, inferred];
}
