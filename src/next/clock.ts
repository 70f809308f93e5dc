/** The clock by which Next.js dates entries. */
export const now = (): number => performance.timeOrigin + performance.now();
