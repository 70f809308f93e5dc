import { randomUUID } from 'node:crypto';
import { once } from 'node:events';

/** Each answer names its query. The user `slow` takes until the test ends the standard input. */
export async function fetchUser(id: string) {
  if (id === 'slow') {
    console.log('querying');
    await once(process.stdin.resume(), 'end');
  }
  return { id, query: randomUUID() };
}
