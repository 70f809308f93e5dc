import { createCache } from 'runcache-ts';

const server = { title: 'Draft' };

async function saveTitle(title: string) {
  if (!title) throw new Error('A title is needed');
  server.title = title;
}

const cache = createCache<string>();
const getTitle = () => cache.getOrSet({ key: 'title', sourceFn: () => server.title });

async function rename(title: string) {
  // A write beats any load under way, so an older answer cannot undo it.
  await cache.set({ key: 'title', value: title });
  console.log(`shown at once: "${await getTitle()}"`);
  try {
    await saveTitle(title);
  } catch (error) {
    // To put the old value back could undo another change. The next read asks the server.
    await cache.delete('title');
    console.log(String(error));
  }
}

async function main() {
  await rename('Report');
  await rename('');
  console.log(`shown in the end: "${await getTitle()}"`);
}

void main();
