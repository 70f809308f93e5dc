// `npm run test:long` runs the same suite as `npm test`, with the seeded tests at full length.
// So does `LONG_RUN=1 npm test`.
export const IS_LONG =
  process.env.npm_lifecycle_event === 'test:long' || process.env.LONG_RUN === '1';

/** How many cases a seeded test tries: all of them in a long run, otherwise the first fifth. */
export const runs = (all: number) => (IS_LONG ? all : Math.ceil(all / 5));
