import { connection } from 'next/server';
import { cache } from '@/lib/cache.mjs';

export async function GET() {
  await connection();
  return Response.json(await cache.keys());
}
