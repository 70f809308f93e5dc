// `npm run test:long` runs every test file that imports this one, directly or not, at full length.
export const IS_LONG = process.env.npm_lifecycle_event === 'test:long';

/** How many cases a seeded test tries: all of them in a long run, otherwise the first fifth. */
export const runs = (all: number) => (IS_LONG ? all : Math.ceil(all / 5));
