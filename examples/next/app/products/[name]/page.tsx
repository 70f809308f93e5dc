import { updateTag } from 'next/cache';
import { cachedPrice, savePrice } from '@/lib/prices';

export const generateStaticParams = () => [{ name: 'lamp' }];

async function changePrice(form: FormData) {
  'use server';
  const name = String(form.get('name'));
  await savePrice(name, String(form.get('price')));
  updateTag(`price:${name}`);
}

export default async function Product({ params }: { params: Promise<{ name: string }> }) {
  const { name } = await params;
  return (
    <form action={changePrice}>
      <p id="price">{await cachedPrice(name)}</p>
      <input type="hidden" name="name" value={name} />
      <input type="number" name="price" aria-label="New price" required />
      <button>Change the price</button>
    </form>
  );
}
