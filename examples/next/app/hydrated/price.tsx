'use client';

import { useState, type ReactNode } from 'react';
import { createCache, type DehydratedState } from 'runcache-ts';
import { CacheProvider, useCache } from 'runcache-ts/react';

export function Provider({ state, children }: { state: DehydratedState; children: ReactNode }) {
  const [cache] = useState(() => createCache());
  return (
    <CacheProvider cache={cache} state={state}>
      {children}
    </CacheProvider>
  );
}

export function Price({ name }: { name: string }) {
  const { data, refetch } = useCache(`price:${name}`, {
    sourceFn: async () => Number(await (await fetch(`/api/prices/${name}`)).text()),
    ttl: '5 min',
  });
  return (
    <>
      <p id="price">{data}</p>
      <button onClick={() => refetch()}>Fetch again</button>
    </>
  );
}
