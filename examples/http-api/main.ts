import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { route, type Reply } from './routes';

const HOST = '127.0.0.1';

async function answer({ method = 'GET', url = '/' }: IncomingMessage): Promise<Reply> {
  try {
    return await route(method, new URL(`http://${HOST}${url}`));
  } catch (error) {
    console.error(error);
    return { status: 500, body: { error: 'Something went wrong' } };
  }
}

const server = createServer(async (request, response) => {
  const { status, body, headers } = await answer(request);
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(`${JSON.stringify(body)}\n`);
});

server.listen(Number(process.env.PORT ?? 3000), HOST, () => {
  console.log(`http://${HOST}:${(server.address() as AddressInfo).port}/products`);
});
