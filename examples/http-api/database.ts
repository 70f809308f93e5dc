import { setTimeout as sleep } from 'node:timers/promises';

export interface Product {
  id: number;
  name: string;
  price: number;
}

const LATENCY = 50;

const products: Product[] = [
  { id: 1, name: 'lamp', price: 40 },
  { id: 2, name: 'desk', price: 250 },
];

/** Stands in for a slow database, so that the example needs no server. */
export const database = {
  list: (): Promise<Product[]> => sleep(LATENCY, structuredClone(products)),

  find: async (id: number) => (await database.list()).find((product) => product.id === id),

  async setPrice(id: number, price: number): Promise<Product | undefined> {
    await sleep(LATENCY);
    const product = products.find((candidate) => candidate.id === id);
    return product && { ...Object.assign(product, { price }) };
  },
};
