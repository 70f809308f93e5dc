// Stands in for a database: GET /NAME gives a price, and PUT /NAME sets it.
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

const prices = new Map();

const server = createServer(async (request, response) => {
  if (request.method === 'PUT') prices.set(request.url, Number(await text(request)));
  response.end(String(prices.get(request.url) ?? 1));
});
server.listen(4000, '127.0.0.1', () => console.log('http://127.0.0.1:4000'));
