import { connection } from 'next/server';
import { Suspense } from 'react';
import { cachedPrice, fetchPrice } from '@/lib/prices';

type Props = { params: Promise<{ name: string }> };

async function Prices({ params }: Props) {
  await connection();
  const { name } = await params;
  const fetched = await fetchPrice(name, {
    cache: 'force-cache',
    next: { tags: [`price:${name}`] },
  });
  return (
    <>
      <p id="fetched">{fetched}</p>
      <p id="price">{await cachedPrice(name)}</p>
    </>
  );
}

export default function Live({ params }: Props) {
  return (
    <Suspense fallback="Loading…">
      <Prices params={params} />
    </Suspense>
  );
}
