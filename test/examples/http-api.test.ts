import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { ROOT } from '../docs/pages';

let server: ChildProcess;
let address: string;

beforeAll(async () => {
  server = spawn(process.execPath, ['--import', 'tsx', 'examples/http-api/main.ts'], {
    cwd: ROOT,
    env: { ...process.env, TSX_TSCONFIG_PATH: 'examples/tsconfig.json', PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  [address] = await once(createInterface(server.stdout), 'line');
}, 60_000);

afterAll(() => void server.kill());

async function call(path, method = 'GET') {
  const response = await fetch(new URL(path, address), { method });
  const { status, headers } = response;
  return { status, cache: headers.get('x-cache'), body: await response.json() };
}

it('loads once for many requests, until a change invalidates the routes that it touches', async () => {
  const paths = ['/products', '/products/1', '/products/2'];
  await Promise.all([...paths, ...paths].map((path) => call(path)));
  expect((await call('/stats')).body).toMatchObject({ loads: 3, entries: 3 });
  expect(await call('/products/1')).toMatchObject({ cache: 'HIT', body: { price: 40 } });

  expect(await call('/products/1?price=45', 'PUT')).toMatchObject({ status: 200 });
  expect(await Promise.all(paths.map((path) => call(path)))).toMatchObject([
    { cache: 'MISS', body: [{ price: 45 }, { price: 250 }] },
    { cache: 'MISS', body: { price: 45 } },
    { cache: 'HIT', body: { price: 250 } },
  ]);
});

it.each([
  ['GET', '/products/9', 404],
  ['GET', '/products/*', 404],
  ['GET', '/products/:id', 404],
  ['PUT', '/products/9?price=1', 404],
  ['PUT', '/products/1?price=free', 400],
  ['PUT', '/products/1', 400],
])('answers %s %s with %i', async (method, path, status) => {
  expect(await call(path, method)).toMatchObject({ status, body: { error: expect.any(String) } });
});
