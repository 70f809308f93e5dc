import { type Origin, startOrigin } from './origin';
import type { Shop } from './shop';

export const REQUESTS = 600;
export const REQUESTS_PER_PRICE_CHANGE = 100;
const PRODUCTS = 200;
const GOLDEN_RATIO = 1.618033988749895;

export type Visit = Awaited<ReturnType<typeof sendRequests>>;

/** Opens a shop on an origin of its own, and sends it the same requests as any other. */
export async function visit(openShop: (origin: string) => Promise<Shop>): Promise<Visit> {
  const origin = await startOrigin();
  let shop: Shop | undefined;
  try {
    shop = await openShop(origin.url);
    return await sendRequests(shop, origin);
  } finally {
    await shop?.close();
    origin.stop();
  }
}

async function sendRequests(shop: Shop, origin: Origin) {
  const answers: unknown[] = [];
  const latencies: number[] = [];
  let hits = 0;

  for (let turn = 1; turn <= REQUESTS; turn++) {
    if (turn % REQUESTS_PER_PRICE_CHANGE === 0) {
      const id = turn / REQUESTS_PER_PRICE_CHANGE;
      origin.discount(id);
      await shop.productChanged(id);
    }
    const callsBefore = origin.calls();
    const started = performance.now();
    answers.push(await request(shop, turn));
    latencies.push(performance.now() - started);
    if (origin.calls() === callsBefore) hits++;
  }
  return { answers, latencies, hits, originCalls: origin.calls() };
}

function request(shop: Shop, turn: number): Promise<unknown> {
  if (turn % 10 === 0) return shop.homePage();
  if (turn % 10 === 5) return shop.shipping();
  // Evenly scattered in [0, 1) and the same on every run; the power makes low ids popular.
  const scattered = (turn * GOLDEN_RATIO) % 1;
  return shop.product(Math.floor(PRODUCTS ** (scattered ** 2)));
}
