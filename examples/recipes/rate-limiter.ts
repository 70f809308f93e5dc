import { createCache } from 'runcache-ts';

const LIMIT = 3;
const counters = createCache({ maxEntries: 100_000 });

/** A fixed window: a client's first request starts it, and `incr` keeps its deadline. */
async function admit(client: string): Promise<string> {
  const key = `requests:${client}`;
  const requests = await counters.incr(key, 1, { ttl: '1 min' });
  if (requests <= LIMIT) return `allowed, ${LIMIT - requests} left`;

  const wait = (await counters.getTtl(key)) ?? 0;
  return `refused, retry in ${Math.ceil(wait / 1000)} s`;
}

async function main() {
  const clients = ['a', 'a', 'a', 'a', 'b'];
  const verdicts = await Promise.all(clients.map(admit));
  verdicts.forEach((verdict, index) => console.log(`${clients[index]}: ${verdict}`));
}

void main();
