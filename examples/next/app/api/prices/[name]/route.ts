import { cachedPrice } from '@/lib/prices';

export const generateStaticParams = () => [{ name: 'lamp' }];

export async function GET(_: Request, { params }: { params: Promise<{ name: string }> }) {
  return Response.json(await cachedPrice((await params).name));
}
