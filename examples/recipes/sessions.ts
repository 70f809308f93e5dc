import { randomUUID } from 'node:crypto';
import { createCache } from 'runcache-ts';

interface Session {
  userId: number;
  theme: string;
}

// A token is outside input, so a `*` in one must not make it a pattern.
const sessions = createCache({ maxEntries: 100_000, wildcards: false }).createTypedCache<Session>();

async function signIn(userId: number): Promise<string> {
  const token = randomUUID();
  const value = { userId, theme: 'light' };
  await sessions.set({ key: token, value, ttl: '30 min', tags: [`user:${userId}`] });
  return token;
}

/** Each visit starts the 30 minutes again. */
async function visit(token: string): Promise<Session | undefined> {
  await sessions.touch(token);
  return sessions.get(token);
}

/** Unlike `setPath`, this cannot create an entry for an unknown token. */
async function setTheme(token: string, theme: string): Promise<void> {
  await sessions.update(token, (session) => session && { ...session, theme });
}

async function signOutEverywhere(userId: number): Promise<void> {
  await sessions.invalidateByTag(`user:${userId}`);
}

async function main() {
  const [laptop, phone] = await Promise.all([signIn(1), signIn(1)]);
  await setTheme(laptop, 'dark');
  console.log('laptop:', await visit(laptop));
  console.log('phone:', await visit(phone));
  console.log('unknown token:', await visit('*'));

  await signOutEverywhere(1);
  console.log('signed out:', await visit(laptop), await visit(phone));
}

void main();
