export interface Product {
  name: string;
  price: number;
}

/** What the visitors ask for. */
export interface Shop {
  product(id: number): Promise<Product | undefined>;
  homePage(): Promise<string | undefined>;
  shipping(): Promise<unknown>;
  /** Tells the shop that a product changed at the origin. */
  productChanged(id: number): Promise<unknown>;
  close(): Promise<unknown>;
}

export const FEATURED_IDS = [1, 2, 3];

export const renderHomePage = (products: (Product | undefined)[]) =>
  products.map((product) => `${product?.name}: $${product?.price}`).join('\n');

export async function fetchJson<T>(url: string): Promise<T> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response.json();
}

/** Asks the origin every time. */
export async function openPlainShop(origin: string): Promise<Shop> {
  const product = (id: number) => fetchJson<Product>(`${origin}/products/${id}`);
  return {
    product,
    homePage: async () => renderHomePage(await Promise.all(FEATURED_IDS.map(product))),
    shipping: () => fetchJson(`${origin}/shipping`),
    productChanged: async () => {},
    close: async () => {},
  };
}
