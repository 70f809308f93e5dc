import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { EvictionPolicy } from 'runcache-ts';
import { InputError } from './input-error';
import type { Replay } from './trace/replay';

const POLICIES = Object.values(EvictionPolicy).filter((name) => name !== EvictionPolicy.NONE);
const DEFAULT_ENTRIES = '10000';

export const USAGE = `Usage:
  npm start                   serve a small shop with and without the cache
  npm start -- --trace FILE   replay a request log: one key a line, plain or gzip
      --entries N             the cache's size (default ${DEFAULT_ENTRIES})
      --policy NAME           ${POLICIES.join(' or ')} (default LRU)`;

export function parseOptions(args: string[]): { help?: boolean; replay?: Replay } {
  const { help, trace, entries, policy } = readFlags(args);
  if (help) return { help };
  if (trace === undefined && entries === undefined && policy === undefined) return {};
  if (!trace) throw new InputError(`A replay needs --trace FILE\n\n${USAGE}`);

  return {
    replay: {
      // npm runs scripts at the package's root; INIT_CWD is where the command was typed.
      file: resolve(process.env.INIT_CWD ?? '', trace),
      entries: parseEntries(entries ?? DEFAULT_ENTRIES),
      policy: parsePolicy(policy ?? EvictionPolicy.LRU),
    },
  };
}

function readFlags(args: string[]) {
  try {
    return parseArgs({
      args,
      options: {
        trace: { type: 'string' },
        entries: { type: 'string' },
        policy: { type: 'string' },
        help: { type: 'boolean', short: 'h' },
      },
    }).values;
  } catch (error) {
    throw new InputError(`${(error as Error).message}\n\n${USAGE}`);
  }
}

function parseEntries(text: string): number {
  const entries = Number(text);
  if (/^\d+$/.test(text) && Number.isSafeInteger(entries) && entries > 0) return entries;
  throw new InputError(`--entries must be a whole number above 0, such as 2000, not "${text}"`);
}

function parsePolicy(text: string): EvictionPolicy {
  const policy = POLICIES.find((name) => name === text.toUpperCase());
  if (policy) return policy;
  throw new InputError(`--policy must be ${POLICIES.join(' or ')}, not "${text}"`);
}
