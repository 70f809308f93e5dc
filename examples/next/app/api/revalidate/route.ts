import { revalidatePath, revalidateTag } from 'next/cache';

/** A webhook: `?path=…`, `?tag=…` or `?tag=…&profile=max`. A real one would check who calls it. */
export function POST(request: Request) {
  const { path, tag, profile } = Object.fromEntries(new URL(request.url).searchParams);
  if (path) revalidatePath(path);
  if (tag) revalidateTag(tag, profile ?? { expire: 0 });
  return new Response(null, { status: 204 });
}
