// A Worker with a store, whose cache is made at module scope, for each request, or by the first one.
import Keyv from 'keyv';
import { createCache } from 'runcache-ts';
import { KeyvStore } from 'runcache-ts/keyv';

const keyv = new Keyv();
const own = async () => createCache({ store: new KeyvStore({ keyv }) });
const refusal = await own().catch(({ message }) => message);
let kept;

export default {
  async fetch(request) {
    const { cache: which, value } = await request.json();
    if (which === 'module') return Response.json({ answer: refusal });
    const cache = which === 'own' ? await own() : (kept ??= await own());
    const read = cache.getOrSet({ key: 'key', tags: ['tag'], sourceFn: () => value });
    return Response.json({ answer: await read.catch(({ message }) => message) });
  },
};
