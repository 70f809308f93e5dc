import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export const ORIGIN_DELAY_MS = 3;

export type Origin = Awaited<ReturnType<typeof startOrigin>>;

/** Starts the HTTP service that the shop reads from: `/products/ID` and `/shipping`. */
export async function startOrigin() {
  const discounts = new Map<number, number>();
  let calls = 0;

  function answer(path = '') {
    if (path === '/shipping') return { days: 2 };
    const id = Number(/^\/products\/(\d+)$/.exec(path)?.[1]);
    if (!id) return undefined;
    return { name: `Product ${id}`, price: 100 + id - (discounts.get(id) ?? 0) };
  }

  const server = createServer(async (request, response) => {
    calls++;
    await sleep(ORIGIN_DELAY_MS);
    const body = answer(request.url);
    response.writeHead(body ? 200 : 404, { 'content-type': 'application/json' });
    response.end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    calls: () => calls,
    discount: (id: number) => discounts.set(id, (discounts.get(id) ?? 0) + 1),
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}
